description: The ground's clock runs 2% fast through 2^32 ms, and the stream offsets wrap several times
duration: 40s
radio: clean
groundClock: { start: 4294957296ms, drift: 2% }
traffic:
  down:
    gdp: { size: 200, rate: 12Hz }
    wdp: { size: 12, rate: 10Hz }
  up:
    gdp: { size: 200, rate: 10Hz }
    wdp: { size: 12, rate: 25Hz }
expect:
  from: 5s
  up: { minCommandsDelivered: 99%, pushback: false }
  down: { minCommandsDelivered: 99%, pushback: false }
