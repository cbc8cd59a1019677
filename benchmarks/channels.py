"""Channels: the cost of the shipped ones, and the honesty of the estimate over a sample."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from measuring import ROOT, Figures, cost, difference, solved

from osmostudy.inputs.text import read_yaml

KEY_FIGURES = ["mean_permeate_velocity", "pressure_drop"]
# The feed in g/L and the pressure in bar, each from and to; and A in LMH/bar.
_WATERS = [((1, 8), (12, 25), 3.0), ((30, 45), (55, 70), 1.2), ((60, 110), (120, 160), 0.6)]


def _shipped(name: str) -> dict[str, Any]:
    return read_yaml(ROOT / "config" / "cases" / f"{name}.yaml")


def _channel(case: dict[str, Any], **numerics: Any) -> pd.Series:
    return solved("simulate", json.dumps(case | {"numerics": numerics})).iloc[0]


def shipped() -> Figures:
    for name in ("single-membrane", "spacer-fast", "sea-leaf", "sea-vessel", "brine", "duct"):
        _channel(_shipped(name))
        yield name, cost(_channel(_shipped(name)))


def sample(count: int) -> Iterator[dict[str, Any]]:
    """Brackish water to brine, at 0.02 to 0.25 m/s, empty and in each layout."""
    draw = np.random.default_rng(0).uniform
    for number in range(count):
        feed, pressure, A = _WATERS[number % 3]
        height, layout = draw(0.6e-3, 0.9e-3), [None, "cavity", "zigzag", "submerged"][number % 4]
        geometry = {"length": 12 * height, "height": height, "membranes": "both"}
        if layout:
            row = {
                "count": 2,
                "spacing": draw(3, 4) * height,
                "diameter": draw(0.35, 0.55) * height,
            }
            geometry["spacers"] = {"layout": layout, "start": 2.5 * height, **row}
        temperature = f"{draw(10, 40):.0f} °C"
        yield {
            "geometry": geometry,
            "fluid": {"solute": "NaCl", "temperature": temperature},
            "membrane": {"water_permeability": f"{A} LMH/bar", "salt_permeability": "0.1 LMH"}
            | {"temperature": temperature},
            "operation": {
                "mean_velocity": draw(0.02, 0.25),
                "concentration": f"{draw(*feed):.1f} g/L",
                "pressure": f"{draw(*pressure):.1f} bar",
            },
        }


def estimates(count: int = 30) -> Figures:
    """The default run's error, taken against a run with a tenth of its tolerance."""
    rows = []
    for number, case in enumerate(sample(count)):
        coarse, fine = (_channel(case, tolerance=t, stability=False) for t in (0.01, 0.001))
        rows.append((coarse["estimated_error"], difference(coarse, fine, KEY_FIGURES)))
        statuses = "; ".join({coarse["status"], fine["status"]})
        found = "estimate {:.3%}, error {:.3%}".format(*rows[-1])
        yield f"case {number}", f"{found}, {statuses}; {cost(coarse)}"
    estimate, error = np.array(rows).T
    yield "largest error", f"{error.max():.2%}; {(error / estimate).max():.2f} times its estimate"


def two_streams() -> Figures:
    """The cases that were marched."""
    table = pd.read_csv(ROOT / "src/osmostudy/channel/reference/two_sided.csv", index_col="case")
    fluxes, keys = ["mean_permeate_velocity", "mean_salt_flux"], ("mean_velocity", "concentration")
    for name, row in table.iterrows():
        other = {key: row[f"other_{key}"] for key in ("height", "pressure", *keys)}
        case = {
            "geometry": {"length": row["length"], "height": row["height"], "gravity": "none"},
            "fluid": "paper",
            "membrane": {
                "water_permeability": f"{row['A_lmh_per_bar']} LMH/bar",
                "salt_permeability": f"{row['B_lmh']} LMH",
                "structural_parameter": row["structural_parameter"],
            },
            "operation": {key: row[key] for key in ("pressure", *keys)},
            "other_side": other | {"direction": row["direction"]},
        }
        _channel(case, tolerance=0.5)  # compiles the forms
        found = _channel(case)
        water, salt = found[fluxes] / row[fluxes] - 1
        lost = max(found["water_imbalance"], found["salt_imbalance"])
        errors = f"water {water:+.3%}, salt {salt:+.3%}, estimate {found['estimated_error']:.3%}"
        yield str(name), f"{errors}, balances {lost:.0e}; {cost(found)}"


def cell() -> Figures:
    """The fit to the SEPA cell's twelve runs."""
    runs = {"measurements": str(ROOT / "config/cases/sepa-runs.csv")}
    for _ in range(2):  # the first compiles the forms
        found = _channel(_shipped("sepa-cell") | {"membrane": runs})
    yield "twelve runs", cost(found)
