description: A message on an idle link is not held back to fill a frame
duration: 30s
radio: clean
traffic:
  down:
    gdp: { size: 32, rate: 0.7Hz }
  up:
    gdp: { size: 32, rate: 0.3Hz }
expect:
  from: 2s
  down: { maxMessageLatency: 130ms }
  up: { maxMessageLatency: 130ms }
