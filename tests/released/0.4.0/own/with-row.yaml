element: {area: 37 m^2, length: 0.9 m, count: 2}
spacer: {results: ../records/row}
membrane: {water_permeability: 1.2 LMH/bar, salt_permeability: 0.06 LMH}
fluid: {solute: NaCl, temperature: 25 °C}
operation: {flow_rate: 4 m^3/h, concentration: 35 g/L, pressure: 55 bar}
