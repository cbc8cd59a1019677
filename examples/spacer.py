"""What are the laws of friction and mass transfer of a row of filaments? A net takes minutes."""

import osmostudy

row = {
    "spacer": {"kind": "zigzag", "thickness": "0.7 mm", "spacing": "2.8 mm", "diameter": "0.36 mm"},
    "fluid": {"solute": "NaCl"},
    "operation": {"superficial_velocity": [0.03, 0.06], "concentration": "35 g/L"},
}
results = osmostudy.solve_spacer(row, "zigzag")
print(results)
