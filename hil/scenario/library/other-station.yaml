description: Another pilot switches a station on with the same radio settings
duration: 90s
radio: hc12-9600
traffic:
  down:
    gdp: { size: 32, rate: 5Hz }
  up:
    gdp: { size: 12, rate: 0.5Hz }
    wdp: { size: 12, rate: 2Hz }
faults:
  - { at: 10s, neighbour: ground }
expect:
  warning: other-station
