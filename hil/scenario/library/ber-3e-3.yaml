description: Saturated telemetry with three bits in 1,000 flipped
duration: 120s
radio: ber-3e-3
link: { maxFrameRate: 1000Hz } # the protocol's own limit; a board's default cap is lower
traffic:
  down:
    gdp: { size: 32, rate: max }
expect:
  down: { minGoodput: 33% }
