description: Saturated telemetry with 20% of the radio's packets lost
duration: 120s
radio: erase-20
link: { maxFrameRate: 1000Hz } # the protocol's own limit; a board's default cap is lower
traffic:
  down:
    gdp: { size: 32, rate: max }
expect:
  down: { minGoodput: 52% }
