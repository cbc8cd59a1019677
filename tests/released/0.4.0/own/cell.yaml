geometry: {length: 10 mm, height: 1 mm}
fluid: {solute: NaCl, temperature: 25 °C}
membrane: {measurements: cell-runs.csv}
operation: {mean_velocity: 0.1, concentration: 2 g/L, pressure: 15.5 bar}
numerics: {fixed_level: 0}
