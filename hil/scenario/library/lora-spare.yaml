description: Commands go on over LoRa while the SiK is cut, and the backlog follows when it returns
duration: 70s
radio: sik
secondRadio: e32-2.4k
traffic:
  down:
    gdp: { size: 32, rate: 10Hz }
    wdp: { size: 12, rate: 1Hz }
  up:
    gdp: { size: 12, rate: 0.5Hz }
faults:
  - { at: 25s, for: 30s, outage: true }
expect:
  from: 20s
  up: { maxMessageLatency: 10s }
  down: { maxCommandSilence: 10s }
