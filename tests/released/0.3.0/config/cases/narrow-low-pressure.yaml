# A narrow channel that loses a fifth of its pressure to friction.
geometry:
  length: 2 m
  height: 0.3 mm
  membranes: both
fluid:
  solute: NaCl
  temperature: 25 °C
membrane:
  water_permeability: 8 LMH/bar
  salt_permeability: 1 LMH
operation:
  mean_velocity: 0.3 m/s
  concentration: 1 g/L
  pressure: 3 bar
