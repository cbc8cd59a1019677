# Chamber A of Gruber et al., Membranes 2 (2012) 764: pure water on the active layer, drawn by salt
# behind the support. They give S/D = 0.72 s/µm, which is this S at NaCl's 1.48e-9 m²/s.
geometry: {length: 30 mm, height: 1 mm, width: 15 mm}
fluid: {solute: NaCl, temperature: 25 °C}
membrane:
  water_permeability: 0.44 LMH/bar
  salt_permeability: 0.087 LMH
  structural_parameter: 1066 µm
operation: {flow_rate: 50 mL/min, concentration: 0, pressure: 0}
other_side: {flow_rate: 50 mL/min, concentration: 1 mol/L, direction: counter}
