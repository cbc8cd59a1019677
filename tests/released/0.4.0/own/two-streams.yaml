geometry: {length: 10 mm, height: 1 mm}
fluid: {solute: NaCl}
membrane: {water_permeability: 1.5 LMH/bar, salt_permeability: 0.4 LMH, structural_parameter: 500 µm}
operation: {mean_velocity: 0.02, concentration: 0.01 mol/L, pressure: 0}
other_side: {mean_velocity: 0.02, concentration: 1 mol/L, pressure: 0, direction: counter}
numerics: {fixed_level: 0}
