"""Nets: the reference one's accuracy and cost, and the meshing of a sample."""

import json
import time
from typing import Any

import numpy as np
import pandas as pd
from measuring import Figures, cost, solved

from osmostudy.meshing.periodic import least_jacobians
from osmostudy.spacer.geometry.mesher import mesh_cell
from osmostudy.spacer.geometry.shape import Shape

H, MU = 0.77e-3, 0.77e-3  # so that UH/ν is U in mm/s
D = MU / 1000 / 600
NET = {"thickness": H, "spacing": 2.8e-3, "diameter": 0.4e-3, "embedding": 1e-5}
KNOWN = {0.04: (50.38, 14.4), 0.08: (66.65, 27.0)}  # G H²/(μU) and kH/D, see docs/verification.md


def net_case(velocities: list[float], tolerance: float = 0.03, **shape: Any) -> dict[str, Any]:
    return {
        "spacer": NET | shape,
        "fluid": {"density": 1000, "viscosity": MU, "diffusivity": D},
        "operation": {"superficial_velocity": velocities},
        "numerics": {"tolerance": tolerance},
    }


def _net(*arguments: Any, **shape: Any) -> pd.DataFrame:
    return solved("spacer", json.dumps(net_case(*arguments, **shape)))


def _rows(name: str, found: pd.DataFrame) -> Figures:
    yield name, cost(found.iloc[-1])
    for _, row in found.iterrows():
        U = row["superficial_velocity"]
        G, k = row["pressure_gradient"] * H**2 / (MU * U), row["mass_transfer_coefficient"] * H / D
        text = f"G {G:.2f}, k {k:.2f}, growth {row['growth_rate'] * H / U:+.3f}"
        if U in KNOWN:
            text += f", off by {G / KNOWN[U][0] - 1:+.2%} and {k / KNOWN[U][1] - 1:+.2%}"
        yield f"  UH/ν = {1000 * U:g}", f"{text}; estimate {row['estimated_error']:.2%}"


def reference() -> Figures:
    _net([0.001], 0.5)  # compiles the forms
    yield from _rows("one velocity", _net([0.08]))
    yield from _rows("turned by 90°", _net([0.08], attack=90))


def five_velocities() -> Figures:
    """Up to the onset of unsteadiness."""
    yield from _rows("five velocities", _net([0.02, 0.04, 0.06, 0.08, 0.1]))


def meshing(count: int = 30) -> Figures:
    """Layers that miss, graze and overlap each other, at any angle and attack."""
    draw, rows = np.random.default_rng(0).uniform, []
    for _ in range(count):
        gap, share, sunk = draw(0.6e-3, 1.2e-3), draw(0.42, 0.58), draw(0, 0.04)
        both = gap * (draw(0.98, 1.15) + 2 * sunk)
        shape = Shape(
            thickness=gap,
            spacing=draw(2.5, 5.5) * gap,
            diameter=[share * both, (1 - share) * both],
            embedding=sunk * gap,
            angle=draw(55, 125),
            attack=draw(0, 90),
        )
        start = time.perf_counter()
        mesh = mesh_cell(shape, 0.45).mesh
        seconds, corners = time.perf_counter() - start, mesh.nodes[:, :4]
        ends = corners[:, np.transpose(np.triu_indices(4, 1))]
        bulges = mesh.nodes[:, :3:-1] - ends.mean(axis=2)
        rows.append((len(mesh.cells), seconds, least_jacobians(corners, bulges).min()))
    cells, seconds, jacobians = np.array(rows).T
    sizes = f"{cells.min():.0f} to {cells.max():.0f} cells"
    yield (
        f"{count} nets",
        f"{sizes}, at most {seconds.max():.1f} s; Jacobians ≥ {jacobians.min():.2f}",
    )
