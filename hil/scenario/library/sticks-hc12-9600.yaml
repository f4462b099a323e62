description: Turns shorten when sticks flow, over HC-12 radios at 9,600 baud
duration: 70s
radio: hc12-9600
traffic:
  down:
    gdp: { size: 32, rate: max }
  up:
    wdp: { size: 12, rate: 5Hz }
expect:
  from: 10s
  down: { minGoodput: 280 B/s }
  up: { maxCommandGap: 500ms }
