description: The board's clock runs 15% slow, as on a Pico without its crystal; sticks flow, and held ones expire
duration: 60s
radio: clean
board: { drift: -15% }
traffic:
  down:
    gdp: { size: 32, rate: 50Hz }
    wdp: { size: 12, rate: 10Hz }
  up:
    gdp: { size: 24, rate: 2Hz }
    wdp: { size: 12, rate: 25Hz }
faults:
  - { at: 40s, for: 2s, hold: true }
expect:
  from: 5s
  down: { minCommandsDelivered: 95%, pushback: false }
  up: { minCommandsDelivered: 95%, maxCommandGap: 60ms }
