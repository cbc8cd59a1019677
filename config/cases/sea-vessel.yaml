# An empty channel as long as a whole vessel, at 42 % recovery.
geometry:
  length: 7 m
  height: 28 mil
  membranes: both
  gravity: none  # lying flat, it would be stirred by buoyancy
fluid:
  solute: NaCl
  temperature: 25 °C
membrane:
  water_permeability: 1.2 LMH/bar
  salt_permeability: 0.06 LMH
operation:
  mean_velocity: 0.15 m/s
  concentration: 35 g/L
  pressure: 65 bar
