# A meter on a serial line, watched only. The gaps between RTU frames leave fewer than 286 cycles
# a second, and the transform needs six samples in a grid cycle: so this is a 16.7 Hz railway grid.
name: modbus-rtu
sample_rate: 125
grid: {phases: 3, frequency: 16.7, voltage: 230}
io:
  type: modbus-rtu
  device: /dev/ttyUSB0
  baud: 115200
  parity: none
  unit: 1
  timeout: 0.5
  encoding: int16
  inputs:
    voltages:               # value = raw x scale + offset
      - {position: 0, scale: 0.02}
      - {position: 1, scale: 0.02}
      - {position: 2, scale: 0.02}
