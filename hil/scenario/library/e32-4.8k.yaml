description: Saturated telemetry and a command every 5 s, over E32 LoRa modules at their 4.8k setting
duration: 300s
radio: e32-4.8k
traffic:
  down:
    gdp: { size: 32, rate: max }
  up:
    gdp: { size: 12, rate: 0.2Hz }
expect:
  down: { minGoodput: 330 B/s }
