"""Spacers above the onset: the means, their cost, and whether their estimates are honest."""

import json
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from measuring import Figures, cost, solved
from spacers import MU, NET, H

import osmostudy
from osmostudy.spacer.geometry.shape import Shape

ROW = {"kind": "submerged", "thickness": H, "spacing": 4 * H, "diameter": H / 2}
OTHER_ROW = ROW | {"spacing": 3 * H, "diameter": 0.4 * H}  # it played no part in the estimate


def _case(shape: dict, inertias: list[float], schmidt: float = 600, **numerics: Any) -> dict:
    return {
        "spacer": shape,
        "fluid": {"density": 1000, "viscosity": MU, "diffusivity": MU / 1000 / schmidt},
        "operation": {"superficial_velocity": [gap_reynolds / 1000 for gap_reynolds in inertias]},
        "numerics": numerics,
    }


def _solved(*arguments: Any, **numerics: Any) -> pd.Series:
    return solved("spacer", json.dumps(_case(*arguments, **numerics))).iloc[-1]


def _means(row: pd.Series) -> str:
    U, D = row["superficial_velocity"], MU / 1000 / row["schmidt"]
    G, k = (
        row[[name, f"steady_{name}"]].to_numpy(float)
        for name in ("pressure_gradient", "mass_transfer_coefficient")
    )
    parts = ", ".join(f"{row[f'{cause}_error']:.1%}" for cause in ("mesh", "step", "averaging"))
    return (
        f"{row['regime']}; mean and steady G {np.round(G * H**2 / (MU * U), 2)}, "
        f"k {np.round(k * H / D, 2)}; frequency {row['oscillation_frequency'] * H / U:.4f}; "
        f"estimate {row['estimated_error']:.1%} ({parts})"
    )


def _shown(name: str, *arguments: Any, **numerics: Any) -> tuple[str, str]:
    row = _solved(*arguments, **numerics)
    return name, f"{_means(row)}; {cost(row)}"


def rows() -> Figures:
    for schmidt in (20, 600):
        yield _shown(f"the row at 200, Sc = {schmidt}", ROW, [200], schmidt)
    for seed in (1, 2):
        yield _shown(f"the row at 240, seed {seed}", ROW, [240], seed=seed)


def nets() -> Figures:
    for gap_reynolds in (127, 190):
        yield _shown(f"the reference net at {gap_reynolds}", NET, [gap_reynolds])


def onsets() -> Figures:
    coarse = {"tolerance": 0.1, "max_unknowns": 500_000}
    for name, shape, lists, numerics in (
        ("row", ROW, ([20, 250], [140, 160]), {}),
        ("net", NET, ([66, 132], [90, 110]), coarse),
    ):
        for inertias in lists:
            row = _solved(shape, inertias, unsteady=False, **numerics)
            onset = f"{1000 * row['onset_velocity']:.1f} ± {row['onset_error']:.1%}"
            yield f"the {name}'s onset from {inertias}", f"{onset}; {cost(row)}"


def two_cells() -> Figures:
    """A cell with two strands, which are free to shed out of step."""
    one_strand, one_cell = Shape.strands, Shape.cell
    with (
        patch.object(Shape, "strands", lambda shape: 2 * one_strand(shape)),
        patch.object(Shape, "cell", lambda shape: [(2 * one_cell(shape)[0][0], 0.0)]),
    ):
        for name, case in (
            ("the onset", _case(ROW, [80, 170], unsteady=False)),
            ("200", _case(ROW, [200], 20)),
        ):
            row = osmostudy.solve_spacer(case, "out", figures=False).summary.iloc[-1]
            yield (
                f"two cells, {name}",
                _means(row) if row["time_step"] > 0 else f"{1000 * row['onset_velocity']:.1f}",
            )


def estimates() -> Figures:
    """A loose run, whose mesh is coarser and whose steps are longer, against the default one."""
    for tolerance in (0.3, 0.03):
        yield _shown(f"tolerance {tolerance}", OTHER_ROW, [260], 100, tolerance=tolerance)
