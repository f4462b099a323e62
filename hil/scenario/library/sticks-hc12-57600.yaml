description: Turns shorten when sticks flow, over HC-12 radios at 57,600 baud
duration: 70s
radio: hc12-57600
traffic:
  down:
    gdp: { size: 32, rate: max }
  up:
    wdp: { size: 12, rate: 25Hz }
expect:
  from: 10s
  down: { minGoodput: 3000 B/s }
  up: { maxCommandGap: 150ms }
