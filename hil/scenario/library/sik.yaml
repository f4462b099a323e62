description: Saturated telemetry over half-duplex SiK radios
duration: 120s
radio: sik
link: { maxFrameRate: 1000Hz } # the protocol's own limit; a board's default cap is lower
traffic:
  down:
    gdp: { size: 32, rate: max }
expect:
  down: { minGoodput: 85% }
