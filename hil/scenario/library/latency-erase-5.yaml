description: Commands both ways while telemetry saturates the erase-5 radio
duration: 40s
radio: erase-5
traffic:
  down:
    gdp: { size: 32, rate: max }
    wdp: { size: 12, rate: 25Hz }
  up:
    wdp: { size: 12, rate: 25Hz }
expect:
  from: 10s
  up: { maxCommandLatency: 30ms }
  down: { maxCommandLatency: 70ms }
