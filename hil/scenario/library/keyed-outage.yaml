description: An authenticated link resumes after more than a minute of silence
duration: 90s
radio: clean
link: { key: true }
traffic:
  down:
    gdp: { size: 32, rate: 50Hz }
    wdp: { size: 12, rate: 10Hz }
  up:
    gdp: { size: 24, rate: 5Hz }
    wdp: { size: 12, rate: 25Hz }
faults:
  - { at: 5s, for: 70s, outage: true }
expect:
  from: 80s
  up: { minCommandsDelivered: 99% }
