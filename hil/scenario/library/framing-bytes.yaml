description: Messages filled with nothing but delimiter, escape and 0x03 bytes
duration: 10s
radio: ber-1e-5
traffic:
  fill: framing
  down:
    gdp: { size: 1024, rate: 1Hz }
    wdp: { size: 128, rate: 2Hz }
  up:
    gdp: { size: 1024, rate: 1Hz }
    wdp: { size: 128, rate: 2Hz }
