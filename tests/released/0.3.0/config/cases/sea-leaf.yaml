# Sea-strength salt along a metre of leaf.
geometry:
  length: 1 m
  height: 28 mil
  membranes: both
fluid:
  solute: NaCl
  temperature: 25 °C
membrane:
  water_permeability: 1.2 LMH/bar
  salt_permeability: 0.06 LMH
operation:
  mean_velocity: 0.1 m/s
  concentration: 32 g/L
  pressure: 55 bar
