description: The board's wall clock steps an hour forward, and then back
duration: 20s
radio: clean
traffic:
  down:
    gdp: { size: 32, rate: 50Hz }
    wdp: { size: 12, rate: 10Hz }
  up:
    gdp: { size: 24, rate: 5Hz }
    wdp: { size: 12, rate: 25Hz }
faults:
  - { at: 5s, stepClock: 1h }
  - { at: 12s, stepClock: -1h }
expect:
  from: 2s
  up: { minCommandsDelivered: 95% }
  down: { minCommandsDelivered: 95%, pushback: false }
