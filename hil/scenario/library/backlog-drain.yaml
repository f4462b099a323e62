description: A backlog drains into a small radio buffer without overflowing it
duration: 40s
radio: slow-air
traffic:
  down:
    gdp: { size: 32, rate: 20Hz }
faults:
  - { at: 15s, for: 10s, outage: true }
expect:
  down: { maxOverflow: 0, pushback: false }
