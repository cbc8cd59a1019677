# A row of spacers between two membranes: the case that the layouts sweep varies.
geometry:
  length: 15 mm
  height: 0.70 mm
  membranes: both
  spacers: {layout: zigzag, count: 4, spacing: 3 mm, diameter: 0.36 mm}
operation:
  mean_velocity: 0.05 m/s
  concentration: 600 mol/m^3
  pressure: 40.53 bar
