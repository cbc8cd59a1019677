# A 2D row of cylinders, on the two membranes in turn: a cell that is solved in seconds.
spacer:
  kind: zigzag
  thickness: 0.77 mm
  spacing: 2.8 mm
  diameter: 0.40 mm
  embedding: 0.01 mm
fluid:
  solute: NaCl
  temperature: 25 °C
operation:
  superficial_velocity: [0.04 m/s, 0.1 m/s]
  concentration: 35 g/L
