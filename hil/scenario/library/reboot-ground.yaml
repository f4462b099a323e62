description: The ground restarts in mid-frame and with full queues, with no silent loss
duration: 20s
radio: clean
traffic:
  down:
    gdp: { size: 200, rate: max }
    wdp: { size: 12, rate: 10Hz }
  up:
    gdp: { size: 100, rate: max }
    wdp: { size: 12, rate: 25Hz }
faults:
  - { at: 4s, reboot: ground }
  - { at: 8s, for: 3s, outage: true }
  - { at: 10s, reboot: ground }
  - { at: 14s, for: 2s, reboot: ground }
