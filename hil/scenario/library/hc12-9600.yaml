description: Saturated telemetry and a command every 5 s, over HC-12 radios at 9,600 baud
duration: 300s
radio: hc12-9600
traffic:
  down:
    gdp: { size: 32, rate: max }
  up:
    gdp: { size: 12, rate: 0.2Hz }
expect:
  down: { minGoodput: 600 B/s }
