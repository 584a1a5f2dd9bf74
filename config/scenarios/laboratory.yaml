# The paper's laboratory: a fault emulator shorts phases 2 and 3 to ground, each through a reactor.
#   rotorctl simulate fault laboratory
name: fault emulator
duration: 1.0
noise: 0.001
grid: {inductance: 1.5 mH, resistance: 0.1}
events:
  - {at: 0.5, short: {phases: [2, 3], ground: true, inductance: 0.25 mH}}
  - {at: 0.7}               # each thyristor opens at the next zero of its current
