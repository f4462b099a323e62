description: Saturated telemetry and a command every 5 s, over HC-12 radios at 57,600 baud
duration: 60s
radio: hc12-57600
traffic:
  down:
    gdp: { size: 32, rate: max }
  up:
    gdp: { size: 12, rate: 0.2Hz }
expect:
  down: { minGoodput: 4300 B/s }
