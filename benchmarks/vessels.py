"""Vessels against a measured element and a maker's projections, and their speed."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import OSMOSTUDY, ROOT, Figures, timed

import osmostudy

FOLDER = ROOT / "config" / "vessels"
ELEMENT, MEMBRANE = FOLDER / "measured.yaml", ["water_permeability", "salt_permeability"]
LAWS = "guillen-hoek", "schock-miquel"


def _solve(source: Any, changes: dict[str, Any] | None = None) -> pd.Series:
    return osmostudy.solve_vessel(source, "out", changes, figures=False).summary.iloc[0]


def _fitted(runs: pd.DataFrame, changes: dict[str, Any] | None = None) -> dict[str, Any]:
    """The changes that make the shipped element's file use these runs."""
    runs.to_csv(path := Path("runs.csv").absolute(), index=False)
    return {"membrane.measurements": str(path), **(changes or {})}


def measured() -> Figures:
    """Each half of the runs is fitted, and predicts the other."""
    runs = pd.read_csv(FOLDER / "measured_element.csv", comment="#")
    for solute in ("seawater", "NaCl"):
        for laws in LAWS:
            changes, misfits = {"fluid.solute": solute, "spacer.laws": laws}, []
            for seen, unseen in ((runs[::2], runs[1::2]), (runs[1::2], runs[::2])):
                for flow, bar, salt, celsius, *found in unseen.to_numpy():
                    feed = {"flow_rate": f"{flow} L/min", "concentration": f"{salt} mg/L"}
                    own = {"operation": feed | {"pressure": f"{bar} bar"}}
                    own["fluid.temperature"] = f"{celsius} °C"
                    row = _solve(ELEMENT, _fitted(seen, changes | own))
                    predicted = 6e4 * row["permeate_flow"], 58.44 * row["permeate_concentration"]
                    misfits.append(np.divide(predicted, found) - 1)
            rms, worst = np.sqrt(np.mean(np.square(misfits), axis=0)), np.abs(misfits).max(axis=0)
            yield (
                f"{solute}, {laws}",
                f"flow {rms[0]:.1%} rms, {worst[0]:.1%} worst; salt {rms[1]:.1%}, {worst[1]:.1%}",
            )


def projections() -> Figures:
    """Each stage from its own feed, at the projected recovery, and from the datasheet alone.

    docs/verification.md says where the figures of projections.csv come from.
    """
    for row in pd.read_csv(Path(__file__).with_name("projections.csv")).itertuples():
        behind = np.nan_to_num(row.back_pressure_bar)
        test = {
            "permeate_flow": f"{row.test_permeate_gpd} gpd",
            "rejection": row.test_rejection_pct / 100,
            "concentration": f"{row.test_nacl_mg_L} mg/L",
            "pressure": f"{row.test_pressure_psi} psi",
            "recovery": row.test_recovery_pct / 100,
        }
        solute = "seawater" if row.water == "sea water" else "NaCl"
        plant = {
            "element": {"area": f"{row.area_ft2} ft^2", "length": 0.9},
            "stages": [{"vessels": row.vessels, "count": row.elements_per_vessel}],
            "spacer": {"thickness": "28 mil", "porosity": 0.89},
            "membrane": {"datasheet": test},
            "fluid": {"solute": solute, "temperature": f"{row.temperature_C} °C"},
            "operation": {
                "flow_rate": f"{row.feed_flow_m3_h} m^3/h",
                "concentration": f"{row.feed_tds_mg_L} mg/L",
                "recovery": row.recovery_pct / 100,
                "permeate_pressure": f"{behind} bar",
                "flow_factor": row.flow_factor,
            },
        }
        pressure = (
            row.feed_pressure_bar
        )  # which already lacks the 0.35 bar that ROSA loses before it
        theirs = [pressure, row.permeate_tds_mg_L, pressure - row.concentrate_pressure_bar]
        for laws in LAWS:
            found = _solve(plant, {"spacer.laws": laws})
            ours = found[["pressure", "permeate_concentration", "pressure_drop"]] / [
                1e5,
                1 / 58.44,
                1e5,
            ]
            each = (
                f"{a:.3g} for {b:.3g} ({a / b - 1:+.0%})" for a, b in zip(ours, theirs, strict=True)
            )
            yield f"{row.case}, stage {row.stage}, {laws}: pressure, salt, drop", "; ".join(each)


def _made(count: int, truth: np.ndarray) -> pd.DataFrame:
    """Runs by the model itself at 15 to 35 °C, in SI units, with E = 22 and 30 kJ/mol."""
    draw, rows = np.random.default_rng(count).uniform, []
    for kelvin in draw(288, 308, count):
        own = truth * np.exp(np.array([22e3, 30e3]) / 8.314462618 * (1 / 298.15 - 1 / kelvin))
        feed = {"flow_rate": draw(1e-4, 2.7e-4), "pressure": draw(38e5, 62e5), "concentration": 599}
        changes = {"membrane": dict(zip(MEMBRANE, own, strict=True)), "operation": feed}
        found = _solve(
            ELEMENT, changes | {"fluid.temperature": kelvin, "membrane.temperature": kelvin}
        )
        rows.append(
            feed
            | {"temperature": kelvin}
            | dict(found[["permeate_flow", "permeate_concentration"]])
        )
    return pd.DataFrame(rows)


def _noisy(runs: pd.DataFrame, seed: int) -> pd.DataFrame:
    normal = np.random.default_rng(seed).normal
    shares = {"permeate_flow": 0.02, "permeate_concentration": 0.05, "pressure": 0.003}
    return runs.assign(**{k: runs[k] * normal(1, size, len(runs)) for k, size in shares.items()})


def speed() -> Figures:
    def seconds(file: Path, *options: str) -> str:
        command = [*OSMOSTUDY, "vessel", file, "--out", "out", *options]
        wall = np.median([timed(command)[0] for _ in range(3)])
        own = pd.read_parquet("out/summary.parquet")["total_s"][0]
        return f"{wall:.1f} s, of which {own:.1f} s in the job"

    three = (
        (FOLDER / "plant.yaml")
        .read_text(encoding="utf-8")
        .replace("2 bar}]", "2 bar}, {vessels: 3}]")
    )
    (file := Path("three.yaml")).write_text(three, encoding="utf-8")
    yield "three stages, for a recovery", seconds(file, "--no-figures")
    yield "  with the figure", seconds(file)
    runs = _made(50, np.array([3e-12, 1.7e-8]))
    for repeats in (1, 200):
        own = _fitted(_noisy(pd.concat([runs] * repeats), 0))["membrane.measurements"]
        text = ELEMENT.read_text(encoding="utf-8").replace("measured_element.csv", json.dumps(own))
        (file := Path("fit.yaml")).write_text(text, encoding="utf-8")
        yield f"a fit of {50 * repeats} runs, with figures", seconds(file)
