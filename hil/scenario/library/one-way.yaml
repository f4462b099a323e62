description: Commands keep flowing up while the downlink is dead
duration: 30s
radio: clean
traffic:
  down:
    gdp: { size: 32, rate: 50Hz }
    wdp: { size: 12, rate: 10Hz }
  up:
    gdp: { size: 24, rate: 5Hz }
    wdp: { size: 12, rate: 25Hz }
faults:
  - { at: 5s, direction: down, outage: true }
expect:
  from: 5s
  up: { minCommandsDelivered: 99% }
