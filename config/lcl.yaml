# A 60 kVA, 400 V converter on a bench: three wires, a lightly damped LCL filter, and Ethernet.
# Start from this file for real hardware; `rotorctl commission` measures the converter's lines.
#   rotorctl simulate lcl.yaml scenarios/lcl.yaml
name: lcl
sample_rate: 10000
grid: {phases: 3, frequency: 50, voltage: 230}
converter:
  neutral: false
  dc_voltage: 700
  inductance: 0.5e-3        # between the bridge and the capacitor
  resistance: 0.01
  filter: {capacitance: 50e-6, damping: 0.1, inductance: 0.2e-3}
  sensor_bandwidth: 5000
  delay: 2                  # samples, from a measurement until its answer takes effect
io:
  type: udp
  format: opal-asyncip
  listen: 127.0.0.1:12000
  target: 127.0.0.1:12001
  timeout: 0.5              # for a desktop; with a real converter use a few milliseconds
  inputs: {voltages: [0, 1, 2], currents: [3, 4, 5], dc_voltage: 6}
  outputs: {duties: [0, 1, 2], enable: 3, heartbeat: 4}
control:
  self_test: true           # short pulses prove the wiring at each start
  current_limit: 135
  schedule:
    - {at: 0.2, p: 50000, ramp: 0.1}
protection:
  overcurrent: 225
  islanding: true
