description: Sticks offered faster than the uplink carries them leave room for one-off commands and answers
duration: 30s
radio: clean
traffic:
  down:
    gdp: { size: 16, rate: 0.5Hz }
  up:
    gdp: { size: 16, rate: 0.5Hz }
    wdp: { size: 64, rate: 500Hz, channels: 4 }
expect:
  from: 2s
  up: { maxMessageLatency: 500ms }
  down: { maxMessageLatency: 500ms }
