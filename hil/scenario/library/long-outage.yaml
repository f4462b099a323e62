description: After three minutes without a link the backlog arrives in order, and its overflow was refused
duration: 200s
radio: clean
traffic:
  down:
    gdp: { size: 32, rate: 5Hz }
  up:
    gdp: { size: 24, rate: 0.2Hz }
faults:
  - { at: 10s, for: 3min, outage: true }
expect:
  problem: silence
  down: { pushback: true }
