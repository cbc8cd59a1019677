"""How often a fit's 95 % intervals hold the membrane that made its runs, and how wide they are."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from measuring import Figures
from numpy.typing import NDArray

import osmostudy
from osmostudy.channel.measured.film_model import FilmModel
from osmostudy.channel.measured.table import runs_of
from osmostudy.inputs.plausible import SIZES
from osmostudy.measurements.calibration import Calibration
from osmostudy.measurements.fit import Fit, MembraneParameters, first_guess

NAMES = ["water_permeability", "salt_permeability", "structural_parameter"]
_TABLES, _RESOLVED_TABLES = 100, 10
_LMH, _LMH_BAR, _GAS_CONSTANT = SIZES["LMH"], SIZES["LMH/bar"], 8.314462618
_CELL = {"length": 0.077, "height": 2e-3, "width": 0.026}
# The standard deviations in the water and in the salt, and their correlation within a run.
_NOISES = (0.005, 0.005, 0), (0.015, 0.03, 0), (0.03, 0.03, 0.8), (0.1, 0.05, 0)


class Design(NamedTuple):
    truth: list[float]
    """The A, B and any S at 25 °C that made the runs."""
    readings: NDArray
    """The exact readings of water and salt, with a row for each run."""
    fitted: Callable[[NDArray], dict[str, Any]]
    """What fits other readings of the same runs, and returns the summary."""


def _with_table(case: dict[str, Any], conditions: pd.DataFrame, **readings: Any) -> dict[str, Any]:
    """Save a table in SI units, and return the case with a membrane that is fitted to it."""
    conditions.assign(**readings).to_csv(path := Path("runs.csv").absolute(), index=False)
    return case | {"membrane": {"measurements": path}}


def _vessel(count: int, *, is_sea: bool) -> Design:
    """Return runs of one element: with sea water at 15 to 35 °C, or with brackish water at 25 °C.

    The activation energies are 18 and 35 kJ/mol, which are not the ones that a fit assumes.
    """
    low, high = ([4e-4, 45e5, 550, 288], [8e-4, 65e5, 650, 308])
    truth = [1.3 * _LMH_BAR, 0.07 * _LMH]
    if not is_sea:
        low, high = [3e-4, 8e5, 25, 298.15], [6e-4, 18e5, 60, 298.15]
        truth = [3.5 * _LMH_BAR, 0.2 * _LMH]
    names = ["flow_rate", "pressure", "concentration", "temperature"]
    runs = pd.DataFrame(np.random.default_rng(count).uniform(low, high, (count, 4)), columns=names)

    def case(flow: float, pressure: float, salt: float, kelvin: float) -> dict[str, Any]:
        return {
            "element": {"area": 7.9, "length": 0.9},
            "spacer": {"thickness": "28 mil", "porosity": 0.89, "laws": "guillen-hoek"},
            "fluid": {"solute": "seawater" if is_sea else "NaCl", "temperature": kelvin},
            "operation": {"flow_rate": flow, "pressure": pressure, "concentration": salt},
        }

    def solved(entries: dict[str, Any]) -> dict[str, Any]:
        return dict(osmostudy.solve_vessel(entries, "vessel", figures=False).summary.iloc[0])

    def exact(*run: float) -> list[float]:
        warmer = np.exp(np.array([18e3, 35e3]) / _GAS_CONSTANT * (1 / 298.15 - 1 / run[3]))
        membrane = dict(zip(NAMES, (truth * warmer).tolist(), strict=False))
        found = solved(case(*run) | {"membrane": membrane | {"temperature": run[3]}})
        return [found["permeate_flow"], found["permeate_concentration"]]

    def fitted(readings: NDArray) -> dict[str, Any]:
        columns = {"permeate_flow": readings[:, 0], "permeate_concentration": readings[:, 1]}
        return solved(_with_table(case(*runs.mean().tolist()[:3], 298.15), runs, **columns))

    return Design(truth, np.array([exact(*run) for run in runs.to_numpy().tolist()]), fitted)


def _cell(truth: list[float], *, is_resolved: bool = False, **conditions: Any) -> Design:
    """Return runs of a lab cell at those conditions, whose middle one is the file's own case.

    Unless they are resolved, the film model makes the readings and stands in for the solves.
    """
    runs = pd.DataFrame(conditions | {"mean_velocity": 0.12, "temperature": 298.15})
    if has_two := "other_concentration" in runs:
        runs = runs.assign(other_mean_velocity=0.12, other_pressure=0)
    salt = "salt_flux" if has_two else "permeate_concentration"

    def case(at: int) -> dict[str, Any]:
        run = runs.iloc[at].to_dict()
        operation = {key: run[key] for key in ("mean_velocity", "pressure")}
        operation["concentration"] = f"{run['concentration']} mol/m^3"
        entries = {"geometry": _CELL, "fluid": {"solute": "NaCl"}, "operation": operation}
        if has_two:
            behind = f"{run['other_concentration']} mol/m^3"
            entries["other_side"] = {"mean_velocity": 0.12, "concentration": behind}
        return entries

    def solved(entries: dict[str, Any]) -> dict[str, Any]:
        return dict(osmostudy.simulate(entries, "cell", figures=False).summary.iloc[0])

    def measured(readings: NDArray) -> dict[str, Any]:
        columns = {"flux": readings[:, 0], salt: readings[:, 1]}
        return _with_table(case(len(runs) // 2), runs, **columns)

    if is_resolved:
        membrane = {"membrane": dict(zip(NAMES, truth, strict=False))}
        found = pd.DataFrame(solved(case(at) | membrane) for at in range(len(runs)))
        exact = found[["mean_permeate_velocity", "mean_salt_flux" if has_two else salt]]
        return Design(truth, exact.to_numpy(float), lambda readings: solved(measured(readings)))

    checked = osmostudy.Case.model_validate(measured(np.full((len(runs), 2), 1e-6)))
    table, rig, channels = runs_of(checked, lambda _: None)
    model = FilmModel.by_textbook(table, rig, channels)

    def fitted(readings: NDArray) -> dict[str, Any]:
        salts = np.where(table.are_salty, readings[:, 1], np.nan)
        noisy = table._replace(permeate_flow=rig.area * readings[:, 0], **{salt: salts})
        fit = Fit(noisy, model, [None, None], first_guess(noisy, checked.fluid.water, rig.area))
        calibration = Calibration(fit, checked.membrane, rig, checked)
        A, B, _, S = calibration.found
        return calibration.summary() | dict(zip(NAMES, (A, B, S), strict=True))

    each = MembraneParameters(*truth[:2], 1, *truth[2:])
    exact = model(np.arange(len(runs)))(MembraneParameters(*np.outer(each, np.ones(len(runs)))))
    return Design(truth, exact[:, :2] / [rig.area, 1], fitted)


def _reverse_osmosis(count: int, *, is_resolved: bool = False) -> Design:
    """Return a cell's runs at 6 to 24 bar, of which every fourth has pure water."""
    salt, pressure = np.resize([0, 50, 50, 100], count), np.linspace(6e5, 24e5, count)
    truth = [2.2 * _LMH_BAR, 0.5 * _LMH]
    return _cell(truth, is_resolved=is_resolved, concentration=salt, pressure=pressure)


def _forward_osmosis(count: int, *, is_resolved: bool = False) -> Design:
    """Return runs with 0.5 to 2 mol/L behind the support, and pure water on the active layer."""
    draw, truth = np.linspace(500, 2000, count), [0.9 * _LMH_BAR, 0.3 * _LMH, 350e-6]
    conditions = {"concentration": 0, "other_concentration": draw, "pressure": 0}
    return _cell(truth, is_resolved=is_resolved, **conditions)


def _draw_on_the_active_layer(count: int) -> Design:
    """Return runs with 0.5 to 3 mol/L on the active layer, and 20 mmol/L behind the support."""
    draw, truth = np.geomspace(500, 3000, count), [2.5 * _LMH_BAR, 0.8 * _LMH, 700e-6]
    return _cell(truth, concentration=draw, other_concentration=20, pressure=0)


_CELLS = {
    "reverse osmosis": _reverse_osmosis,
    "draw behind the support": _forward_osmosis,
    "draw on the active layer": _draw_on_the_active_layer,
}


def _noisy(readings: NDArray, seed: int, noise: tuple[float, float, float] | None) -> NDArray:
    """Add noise, and round to three digits. Without a given `noise`, each table draws its own."""
    rng = np.random.default_rng([seed, len(readings)])
    water, salt, related = noise or (*0.005 * 20 ** rng.uniform(size=2), rng.uniform(-0.5, 0.9))
    errors = rng.multivariate_normal([0, 0], [[1, related], [related, 1]], len(readings))
    noisy = readings * (1 + errors * [water, salt])
    return np.vectorize(lambda value: float(f"{value:.3g}"))(noisy)


def _sample(design: Design, noise: tuple[float, float, float] | None, seeds: range) -> str:
    """Fit a noisy table for each seed, and describe the intervals. A refusal counts as a miss."""
    rows, names = [], NAMES[: len(design.truth)]
    for seed in seeds:
        try:
            rows.append(design.fitted(_noisy(design.readings, seed, noise)))
        except osmostudy.OsmostudyError:
            continue
    found, bars = pd.DataFrame(rows), [f"{name}_error" for name in names]
    off = np.abs(design.truth / found[names].to_numpy(float) - 1)
    errors = found.reindex(columns=bars).to_numpy(float)
    width, spread = np.nanmedian(errors, axis=0), np.percentile(off, 95, axis=0)
    return (
        f"inside {(off < errors).sum(axis=0)}, all at once {(off < errors).all(axis=1).sum()}, of "
        f"{len(seeds)}; refused {len(seeds) - len(rows)}; a run left out in "
        f"{(found['runs_fitted'] < len(design.readings)).sum()}; median ± {(100 * width).round(1)} "
        f"%; 95 % of the estimates within {(100 * spread).round(1)} %"
    )


def cells() -> Figures:
    """Each design with four runs at fixed noises, and with 3 to 24 runs at any noise."""
    for place, (name, design) in enumerate(_CELLS.items(), 3):
        seeds = range(1000 * place, 1000 * place + _TABLES)
        for noise in _NOISES:
            yield f"{name}, 4 runs, noise {noise}", _sample(design(4), noise, seeds)
        for count in (3, 4, 6, 12, 24):
            yield f"{name}, {count} runs, any noise", _sample(design(count), None, seeds)


def vessels() -> Figures:
    """Tables of an element's runs at any noise, through all of `solve_vessel`."""
    for name, count in (("brackish", 4), ("sea", 4), ("sea", 8), ("sea", 24)):
        design = _vessel(count, is_sea=name == "sea")
        yield f"{name} water, {count} runs", _sample(design, None, range(2000, 2000 + _TABLES))


def resolved() -> Figures:
    """A cell's tables of four runs, which resolved solves have made, through all of `simulate`."""
    for name, design in {"one stream": _reverse_osmosis, "two streams": _forward_osmosis}.items():
        yield name, _sample(design(4, is_resolved=True), _NOISES[1], range(_RESOLVED_TABLES))
