# A net like the one that Schock and Miquel (1987) measured in a spiral-wound element.
spacer:
  kind: net
  thickness: 0.77 mm
  spacing: 2.8 mm
  diameter: 0.40 mm
  embedding: 0.01 mm
  angle: 90
fluid:
  solute: NaCl
  temperature: 25 °C
operation:
  superficial_velocity: [0.05 m/s, 0.1 m/s]
  concentration: 35 g/L
