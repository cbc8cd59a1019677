# The paper's single membrane in a test cell, 3 mm wide: solved in 3D.
geometry:
  length: 15 mm
  height: 0.70 mm
  width: 3 mm
  side_walls: true
operation:
  mean_velocity: 0.129 m/s
  concentration: 600 mol/m^3
  pressure: 40.53 bar
