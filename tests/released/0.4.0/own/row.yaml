spacer: {kind: zigzag, thickness: 0.77 mm, spacing: 2.8 mm, diameter: 0.40 mm, embedding: 0.01 mm}
fluid: {solute: NaCl, temperature: 25 °C}
operation: {superficial_velocity: [0.04, 0.08], concentration: 35 g/L}
numerics: {tolerance: 0.5, max_unknowns: 4000, stability: false}
