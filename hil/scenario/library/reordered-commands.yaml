description: A command that is delayed past a later one is dropped
duration: 20s
radio: clean
traffic:
  down:
    wdp: { size: 12, rate: 25Hz }
  up:
    wdp: { size: 12, rate: 25Hz }
faults:
  - { at: 2s, reorderFrames: 25%, reorderWithin: 300ms }
