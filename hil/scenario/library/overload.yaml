description: Telemetry offered at twice the air rate is pushed back, and commands stay prompt
duration: 40s
radio: slow-air
traffic:
  down:
    gdp: { size: 32, rate: 100Hz }
    wdp: { size: 12, rate: 5Hz }
  up:
    wdp: { size: 12, rate: 25Hz }
expect:
  from: 10s
  down: { pushback: true, maxCommandLatency: 350ms }
  up: { maxCommandLatency: 60ms }
