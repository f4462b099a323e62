description: The band allows each end 1% of an hour, and the app offers far more
duration: 1h
settle: 1h
radio: e32-9.6k
link:
  backlog: 2KB
  dutyCycle: { share: 1%, airRate: 9.6 kbit/s }
traffic:
  down:
    gdp: { size: 32, rate: 1Hz }
expect:
  down: { maxAirtime: 1%, minGoodput: 1 B/s }
  up: { maxAirtime: 1% }
