description: Commands still get through while messages saturate both directions of a lossy radio
duration: 40s
radio: erase-5
traffic:
  down:
    gdp: { size: 200, rate: max }
    wdp: { size: 12, rate: 10Hz }
  up:
    gdp: { size: 200, rate: max }
    wdp: { size: 12, rate: 25Hz }
expect:
  from: 10s
  up: { minCommandsDelivered: 85% }
  down: { minCommandsDelivered: 85% }
