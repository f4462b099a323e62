description: Saturated telemetry with no faults
duration: 120s
radio: clean
link: { maxFrameRate: 1000Hz } # the protocol's own limit; a board's default cap is lower
traffic:
  down:
    gdp: { size: 32, rate: max }
expect:
  down: { minGoodput: 92% }
