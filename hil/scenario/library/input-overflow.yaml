description: A stalled board's input queue overflows; it counts that and recovers
duration: 15s
radio: clean
traffic:
  down:
    gdp: { size: 32, rate: 50Hz }
  up:
    gdp: { size: 24, rate: 5Hz }
    wdp: { size: 64, rate: 50Hz }
faults:
  - { at: 5s, stall: 1s }
expect:
  boardOverflow: true
