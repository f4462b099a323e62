description: A backlog drains into a small radio buffer without overflowing it
duration: 60s
radio: { profile: slow-air, buffer: 1024 }
traffic:
  down:
    gdp: { size: 32, rate: 20Hz }
faults:
  - { at: 15s, for: 10s, outage: true }
expect:
  down: { maxOverflow: 0, pushback: false }
