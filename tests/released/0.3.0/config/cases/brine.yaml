# A strong brine, whose osmotic pressure is far from linear.
geometry:
  length: 100 mm
  height: 0.8 mm
  membranes: both
fluid:
  solute: NaCl
  temperature: 25 °C
membrane:
  water_permeability: 0.8 LMH/bar
  salt_permeability: 0.1 LMH
operation:
  mean_velocity: 0.1 m/s
  concentration: 100 g/L
  pressure: 120 bar
