description: Saturated telemetry over air that carries 28% of the UART's rate
duration: 120s
radio: slow-air
link: { maxFrameRate: 1000Hz } # the protocol's own limit; a board's default cap is lower
traffic:
  down:
    gdp: { size: 32, rate: max }
expect:
  down: { minGoodput: 23% }
