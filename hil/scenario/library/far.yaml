description: Saturated telemetry with 300 ms of delay each way
duration: 120s
radio: far
link: { maxFrameRate: 1000Hz } # the protocol's own limit; a board's default cap is lower
traffic:
  down:
    gdp: { size: 32, rate: max }
expect:
  down: { minGoodput: 91% }
