description: The board looks at its UART every 100 ms, as an ESP32 does; the newest stick of each burst arrives
duration: 25s
radio: clean
board: { inputEvery: 100ms }
traffic:
  down:
    gdp: { size: 32, rate: 50Hz }
  up:
    gdp: { size: 24, rate: 2Hz }
    wdp: { size: 12, rate: 25Hz }
expect:
  from: 5s
  down: { pushback: false }
  up: { maxCommandGap: 110ms, maxCommandLatency: 135ms }
