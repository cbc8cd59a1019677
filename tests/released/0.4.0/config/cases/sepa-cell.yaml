# A SEPA CF cell without shims or a spacer: 140 cm² of membrane under a slot 1.9 mm deep.
# The sizes are from Sterlitech's manual, read second-hand.
geometry: {length: 147 mm, height: 1.9 mm, width: 95.3 mm}
fluid: {solute: NaCl, temperature: 25 °C}
membrane: {measurements: sepa-runs.csv}
operation: {flow_rate: 2 L/min, concentration: 2 g/L, pressure: 15.5 bar}
