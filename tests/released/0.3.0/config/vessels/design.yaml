# The vessel in which the target `design` compares nets. The study gives it each one's laws.
element: {area: 37 m^2, length: 0.9 m, count: 7}
spacer: {thickness: 0.77 mm, porosity: 0.88, laws: guillen-hoek}
membrane: {water_permeability: 1.2 LMH/bar, salt_permeability: 0.06 LMH}
fluid: {solute: NaCl, temperature: 25 °C}
operation:
  flow_rate: 9 m^3/h
  concentration: 35 g/L
  recovery: 45 %
  energy_recovery_efficiency: 95 %
