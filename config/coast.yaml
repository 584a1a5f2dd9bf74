# Rides through stalls of Linux. Each answer also tells the far end how its duties go on turning,
# and the far end must use that: see far-end/rotord_far_end.c. rotorsim does.
#   rotord --config coast.yaml & rotorsim coast.yaml
name: coast
sample_rate: 10000
grid: {phases: 3, frequency: 50, voltage: 230}
converter: {neutral: true, dc_voltage: 800, inductance: 2.0e-3, resistance: 0.05}
io:
  type: udp
  format: opal-asyncip
  listen: 127.0.0.1:12000
  target: 127.0.0.1:12001
  timeout: 0.1              # the longest stall, in open loop; for a real converter use 0.03
  inputs:
    voltages: [0, 1, 2]
    currents: [3, 4, 5]
    dc_voltage: 6
    counter: 7              # the far end's count of samples
    applied: 8              # and which of them the answer that it applies was for
  outputs:
    duties: [0, 1, 2]
    enable: 3
    coast: {cosines: [4, 5, 6], sines: [7, 8, 9], angle: 10}
    sample: 11              # the count of the sample that this answer is for
    heartbeat: 12
control:
  autostart: true
  current_limit: 120
  schedule:
    - {at: 0.1, p: 25000, ramp: 0.1}
