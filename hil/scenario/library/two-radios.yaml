description: Sticks and telemetry go on while either of two radios is cut, both ways or one
duration: 50s
radio: sik
secondRadio: { profile: clean, delay: 60ms }
traffic:
  down:
    gdp: { size: 32, rate: 25Hz }
    wdp: { size: 12, rate: 5Hz }
  up:
    gdp: { size: 24, rate: 2Hz }
    wdp: { size: 12, rate: 25Hz }
faults:
  - { at: 12s, for: 6s, outage: true }
  - { at: 24s, for: 6s, radio: second, outage: true }
  - { at: 35s, for: 4s, direction: up, outage: true }
  - { at: 44s, for: 4s, radio: second, direction: down, outage: true }
expect:
  from: 10s
  up: { maxCommandSilence: 450ms, maxMessageLatency: 3s }
  down: { maxMessageLatency: 3s }
