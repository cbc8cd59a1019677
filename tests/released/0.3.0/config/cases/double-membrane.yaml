# The paper's empty channel with a membrane on each side, fed with Berman's profile.
geometry:
  length: 15 mm
  height: 0.70 mm
  membranes: both
operation:
  mean_velocity: 0.129 m/s
  concentration: 600 mol/m^3
  pressure: 40.53 bar
