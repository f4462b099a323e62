description: Authentic frames are played back up to 20 s later, across a reboot of each end
duration: 40s
radio: clean
link: { key: true }
traffic:
  down:
    gdp: { size: 32, rate: 20Hz }
    wdp: { size: 12, rate: 10Hz }
  up:
    gdp: { size: 24, rate: 5Hz }
    wdp: { size: 12, rate: 25Hz }
faults:
  - { at: 0s, for: 25s, duplicateFrames: 100%, duplicateWithin: 20s }
  - { at: 8s, reboot: aircraft }
  - { at: 16s, reboot: ground }
