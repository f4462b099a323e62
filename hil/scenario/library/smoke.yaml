description: A few seconds of every kind of traffic, with noise, an outage and a reboot; start here on a new rig
duration: 8s
radio: clean
traffic:
  down:
    gdp: { size: 32, rate: 50Hz }
    wdp: { size: 12, rate: 10Hz }
  up:
    gdp: { size: 24, rate: 5Hz }
    wdp: { size: 12, rate: 25Hz }
faults:
  - { at: 1s, for: 2s, bitErrorRate: 1e-4, dropPackets: 5% }
  - { at: 3s, for: 1s, outage: true }
  - { at: 5s, reboot: aircraft }
