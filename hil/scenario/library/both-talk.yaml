description: Both ends have more to say than the air holds, on radios that are deaf while they send
duration: 120s
radio: hc12-9600
traffic:
  down:
    gdp: { size: 32, rate: max }
  up:
    gdp: { size: 32, rate: max }
faults:
  - { at: 60s, reboot: aircraft }
expect:
  down: { minGoodput: 150 B/s }
  up: { minGoodput: 150 B/s }
