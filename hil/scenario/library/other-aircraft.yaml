description: Another pilot switches an aircraft on with the same radio settings, and ours then fades and reboots
duration: 90s
radio: hc12-9600
traffic:
  down:
    gdp: { size: 32, rate: 5Hz }
  up:
    gdp: { size: 12, rate: 0.5Hz }
    wdp: { size: 12, rate: 2Hz }
faults:
  - { at: 10s, neighbour: aircraft }
  - { at: 30s, for: 10s, direction: down, outage: true }
  - { at: 50s, for: 5s, reboot: aircraft }
expect:
  warning: other-aircraft
