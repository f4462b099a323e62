description: Commands both ways while telemetry saturates the clean radio
duration: 40s
radio: clean
traffic:
  down:
    gdp: { size: 32, rate: max }
    wdp: { size: 12, rate: 25Hz }
  up:
    wdp: { size: 12, rate: 25Hz }
expect:
  from: 10s
  up: { maxCommandLatency: 30ms, minCommandsDelivered: 99% }
  down: { maxCommandLatency: 70ms }
