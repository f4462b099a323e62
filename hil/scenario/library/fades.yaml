description: Saturated telemetry on a link that is dead for 2 s of every 10
duration: 120s
radio: fades
link: { maxFrameRate: 1000Hz } # the protocol's own limit; a board's default cap is lower
traffic:
  down:
    gdp: { size: 32, rate: max }
expect:
  down: { minGoodput: 72% }
