# There is no grid. The first converter black-starts the bus, two more join it, and the load grows.
name: microgrid
duration: 4
noise: 0.001
bridge: {dead_time: 2 us}
converters:
  - {experiment: ../microgrid-second.yaml, start: 0.6}
  - {experiment: ../microgrid-solar.yaml, start: 1.2}
events:
  - {at: 0, breaker_open: true, resistors: 10 kW}     # in each phase
  - {at: 2, breaker_open: true, resistors: [25 kW, 20 kW, 15 kW], inductors: 5 kvar, rectifier: 15 kW}
