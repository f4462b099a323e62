description: Commands both ways while telemetry saturates the sik radio
duration: 40s
radio: sik
traffic:
  down:
    gdp: { size: 32, rate: max }
    wdp: { size: 12, rate: 25Hz }
  up:
    wdp: { size: 12, rate: 25Hz }
expect:
  from: 10s
  up: { maxCommandLatency: 150ms }
  down: { maxCommandLatency: 150ms }
