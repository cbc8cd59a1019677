"""A vessel of bare plates, whose layer of salt follows a law, against the resolved channel."""

import numpy as np
from measuring import Figures

import osmostudy

_WATERS = [(2, 15, 3), (35, 55, 1.3), (5, 25, 4), (0.5, 10, 8)]  # g/L, bar and LMH/bar
_COLUMNS = ["permeate_flow", "permeate_concentration", "pressure_drop"]
_WIDTH = 0.1


def plates(count: int = 40) -> Figures:
    """Seeded gaps of 0.3 to 3 mm, 30 mm to 3 m long, at 0.03 to 0.3 m/s."""
    draw, misfits = np.random.default_rng(36).uniform, []
    for number in range(count):
        length, height, speed = np.exp(draw(*np.log([[0.03, 3e-4, 0.03], [3, 3e-3, 0.3]]))).tolist()
        (feed, bar, A), sides = _WATERS[number % 4], 1 + number // 4 % 2
        operation = {"flow_rate": speed * height * _WIDTH, "concentration": f"{feed} g/L"}
        shared = {
            "fluid": "NaCl",
            "membrane": {"water_permeability": f"{A} LMH/bar", "salt_permeability": "0.2 LMH"},
            "operation": operation | {"pressure": f"{bar} bar"},
        }
        geometry = {"length": length, "height": height, "width": _WIDTH, "gravity": "none"}
        geometry["membranes"] = "both" if sides == 2 else "bottom"
        leaf = {"element": {"area": sides * length * _WIDTH, "length": length, "membranes": sides}}
        leaf["spacer"] = {"thickness": height, "laws": "plates"}
        try:
            vessel = osmostudy.solve_vessel(shared | leaf, "vessel", figures=False)
        except osmostudy.OsmostudyError as error:
            yield f"case {number}", str(error)
            continue
        channel = osmostudy.simulate(shared | {"geometry": geometry}, "channel", figures=False)
        misfits.append((vessel.summary[_COLUMNS] / channel.summary[_COLUMNS] - 1).iloc[0])
    for name, worst in zip(_COLUMNS, np.abs(misfits).max(axis=0), strict=True):
        yield name, f"within {worst:.1%} in {len(misfits)} cases"
