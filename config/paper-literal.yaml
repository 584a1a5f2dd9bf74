# The paper's scheme to the letter. It holds in scenarios/unbalance.yaml, and is here to be
# compared with: it loses control in scenarios/fault.yaml. Do not run it on hardware.
name: paper-literal
sample_rate: 10000
grid: {phases: 3, frequency: 50, voltage: 230}
converter: {neutral: true, dc_voltage: 800, inductance: 2.0e-3, resistance: 0.05}
io:
  type: udp
  format: opal-asyncip
  listen: 127.0.0.1:12000
  target: 127.0.0.1:12001
  timeout: 0.5              # for a desktop; with a real converter use a few milliseconds
  inputs: {voltages: [0, 1, 2], currents: [3, 4, 5], dc_voltage: 6}
  outputs: {duties: [0, 1, 2], enable: 3, heartbeat: 4}
frame: {estimator: two-sample, lag: 8}
control:
  reference: instantaneous
  raw_reference: true       # i* = v^-1 M from the sample itself
  feedforward: 1            # all of the measured voltage
  out_of_plane: false       # p and s alone are regulated
  harmonics: []
  current_limit: 120
  schedule:
    - {at: 0.1, p: 10000}
    - {at: 0.4, p: 25000}
