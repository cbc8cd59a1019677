"""How much does a faster feed raise the flux in a flat test cell?"""

import osmostudy

cell = {
    "geometry": {"length": "100 mm", "height": "0.77 mm"},
    "fluid": {"solute": "NaCl", "temperature": "25 °C"},
    "membrane": {"water_permeability": "1.3 LMH/bar", "salt_permeability": "0.05 LMH"},
    "operation": {"concentration": "35 g/L", "pressure": "55 bar"},
}
for speed in (0.05, 0.2):
    changes = {"operation.mean_velocity": speed}
    row = osmostudy.simulate(cell, f"cell-at-{speed}", changes, figures=False).summary.iloc[0]
    flux = 3.6e6 * row["mean_permeate_velocity"]
    print(f"{speed} m/s: {flux:.1f} LMH ± {row['estimated_error']:.2%}")
