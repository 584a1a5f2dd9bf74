# Energises a dead bus, and forms a grid on it. The scenario adds the loads and two more converters.
#   rotorctl simulate microgrid.yaml scenarios/microgrid.yaml
name: microgrid
sample_rate: 10000
grid: {phases: 3, frequency: 50, voltage: 230}
converter:
  neutral: true
  dc_voltage: 800
  inductance: 0.5 mH
  resistance: 0.01
  filter: {capacitance: 50 uF, damping: 0.5, inductance: 0.2 mH}
io:
  listen: 127.0.0.1:12000
  target: 127.0.0.1:12001
  timeout: 0.5              # for a desktop; with a real converter use a few milliseconds
  inputs: {voltages: [0, 1, 2], currents: [3, 4, 5], dc_voltage: 6}
  outputs: {duties: [0, 1, 2], enable: 3}
control:
  current_limit: 135
  forming: {inertia: 2 s, droop: 2 %, volt_droop: 5 %, black_start: true}
