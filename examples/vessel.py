"""Which recovery needs the least energy, in a sea-water vessel with an energy recovery device?"""

import pandas as pd

import osmostudy

vessel = {
    "element": {"area": "37 m^2", "length": "0.9 m", "count": 7},
    "spacer": {"thickness": "28 mil", "porosity": 0.89, "laws": "schock-miquel"},
    "membrane": {"water_permeability": "1.2 LMH/bar", "salt_permeability": "0.06 LMH"},
    "fluid": {"solute": "seawater", "temperature": "25 °C"},
    "operation": {
        "flow_rate": "8 m^3/h",
        "concentration": "35 g/kg",
        "energy_recovery_efficiency": "95 %",
    },
}
table = pd.concat(
    osmostudy.solve_vessel(
        vessel, f"vessel-{percent}", {"operation.recovery": percent / 100}
    ).summary
    for percent in (25, 35, 45)
).set_index("recovery")
print(pd.DataFrame({"bar": table["pressure"] / 1e5, "kWh/m³": table["specific_energy"] / 3.6e6}))
