description: Saturated telemetry and a command every 5 s, over E32 LoRa modules at their 2.4k setting
duration: 300s
radio: e32-2.4k
traffic:
  down:
    gdp: { size: 32, rate: max }
  up:
    gdp: { size: 12, rate: 0.2Hz }
expect:
  down: { minGoodput: 105 B/s }
