description: With TX looped to RX each end accepts nothing, and the ground says that it hears itself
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
  - { at: 0s, for: 4s, outage: true, echo: true }
  - { at: 10s, for: 5s, outage: true, echo: true }
expect:
  problem: echo
