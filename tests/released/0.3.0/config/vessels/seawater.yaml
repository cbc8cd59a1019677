# Seven 8-inch sea-water elements, with Schock and Miquel's laws for their spacer.
element:
  area: 37 m^2
  length: 0.9 m
  count: 7
spacer:
  thickness: 28 mil
  porosity: 0.89
  laws: schock-miquel
membrane:
  water_permeability: 1.2 LMH/bar
  salt_permeability: 0.06 LMH
fluid:
  solute: NaCl
  temperature: 25 °C
operation:
  flow_rate: 9 m^3/h
  concentration: 35 g/L
  pressure: 60 bar
  pump_efficiency: 85 %
  energy_recovery_efficiency: 95 %
