description: Each fault of the ether in turn, under every kind of traffic
duration: 60s
radio: clean
traffic:
  down:
    gdp: { size: 32, rate: 50Hz }
    wdp: { size: 12, rate: 10Hz }
  up:
    gdp: { size: 24, rate: 5Hz }
    wdp: { size: 12, rate: 25Hz }
faults:
  - { at: 2s, for: 5s, dropFrames: 20%, duplicateFrames: 10%, reorderFrames: 10% }
  - { at: 8s, for: 5s, dropPackets: 10%, duplicatePackets: 5%, reorderPackets: 5% }
  - { at: 14s, for: 5s, bitErrorRate: 5e-4 }
  - { at: 20s, for: 5s, bursts: 2Hz, burstLength: 30ms }
  - { at: 26s, for: 5s, junk: 200 B/s, loseBytes: 0.2% }
  - { at: 32s, for: 4s, delay: 200ms, jitter: 100ms }
  - { at: 37s, for: 5s, direction: down, airRate: 1200 B/s }
  - { at: 44s, for: 2s, hold: true }
  - { at: 48s, for: 3s, direction: up, outage: true }
  - { at: 54s, for: 3s, echo: true }
