# The empty channel with a membrane that lets some salt through.
geometry:
  length: 15 mm
  height: 0.70 mm
  membranes: bottom
operation:
  mean_velocity: 0.129 m/s
  concentration: 600 mol/m^3
  pressure: 40.53 bar
membrane:
  salt_permeability: 5e-8 m/s
