description: Commands that a radio held through an outage are never delivered
duration: 20s
radio: clean
traffic:
  down:
    wdp: { size: 12, rate: 10Hz }
  up:
    wdp: { size: 12, rate: 25Hz }
faults:
  - { at: 5s, for: 1500ms, direction: up, hold: true }
  - { at: 10s, for: 5s, hold: true }
