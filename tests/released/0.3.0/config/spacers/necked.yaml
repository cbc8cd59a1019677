# Your own solid: here a net with necked strands, which scripts/draw_necked_net.py drew.
spacer:
  kind: cad
  file: necked.step
  thickness: 0.77 mm
  periods: [[2.8 mm, 0], [0, 2.8 mm]]
  attack: 45
fluid:
  solute: NaCl
  temperature: 25 °C
operation:
  superficial_velocity: [0.05 m/s, 0.1 m/s]
  concentration: 35 g/L
