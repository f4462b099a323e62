description: Commands both ways while telemetry saturates the slow-air radio
duration: 40s
radio: slow-air
traffic:
  down:
    gdp: { size: 32, rate: max }
    wdp: { size: 12, rate: 25Hz }
  up:
    wdp: { size: 12, rate: 25Hz }
expect:
  from: 10s
  up: { maxCommandLatency: 60ms }
  down: { maxCommandLatency: 350ms }
