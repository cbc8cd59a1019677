# The paper's channel with a spacer on the membrane, at the lower velocity.
geometry:
  length: 15 mm
  height: 0.70 mm
  membranes: bottom
  spacers:
    - {x: 7.5 mm, diameter: 0.36 mm, position: bottom}
operation:
  mean_velocity: 0.05 m/s
  concentration: 600 mol/m^3
  pressure: 40.53 bar
