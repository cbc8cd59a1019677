"""Is a net's error estimate honest? Seeded nets, each against a solve on a much finer mesh.

None of them played a part in making the estimate. `python net_estimates.py N` solves the Nth
net's finest mesh, and prints its result as JSON.
"""

import osmostudy.runtime.stack  # noqa: F401

import json
import sys
from typing import Any

import numpy as np
from measuring import Figures, solved, timed
from mpi4py import MPI

from osmostudy.runtime.progress import Progress
from osmostudy.spacer.geometry.mesher import mesh_cell
from osmostudy.spacer.geometry.sizes import sizes_of
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.measuring.quantities import quantities
from osmostudy.spacer.solving.operating_point import OperatingPoint
from osmostudy.spacer.solving.steady import solve_steady
from osmostudy.spacer.solving.unit_cell import UnitCell

H, COUNT = 0.77e-3, 12
FINEST_CELLS = [14_000 if number in (0, 1, 3, 6, 7, 9) else 11_000 for number in range(COUNT)]
SLOWED = {4: 0.04}  # at the 0.088 m/s that is drawn, ten minutes of continuation found no flow
RUNS = {"loose": {"tolerance": 0.5}, "budget": {"max_unknowns": 260_000}}
COMPARED = ["pressure_gradient", "mass_transfer_coefficient"]


def net(number: int) -> dict[str, Any]:
    """From dense to open. UH/ν is U in mm/s, and Sc is 600."""
    draw = np.random.default_rng([15, number]).uniform
    share, sunk = draw(0.44, 0.56), draw(0, 0.04)
    both = draw(1.01, 1.1) + 2 * sunk
    lengths = {
        "spacing": 1.4 * (3.6 / 1.4) ** ((number + draw()) / COUNT),
        "diameter": np.array([share, 1 - share]) * both,
        "embedding": sunk,
    }
    shape = {key: (H * np.round(value, 3)).tolist() for key, value in lengths.items()}
    shape |= {"angle": round(draw(55, 125)), "attack": round(draw(0, 45)) * (number % 3 == 1)}
    return {
        "spacer": {"thickness": H, **shape},
        "fluid": {"density": 1000, "viscosity": H, "diffusivity": H / 1000 / 600},
        "operation": {"superficial_velocity": SLOWED.get(number, round(draw(0.015, 0.09), 3))},
    }


def cell_of(case: SpacerCase, cells: int) -> UnitCell:
    """The spacer's cell, on a mesh of about so many cells."""
    size = 0.35
    for _ in range(4):
        meshed = mesh_cell(case.spacer, size)
        size *= (len(meshed.mesh.cells) / cells) ** (1 / 2.6)
    return UnitCell(case, meshed, sizes_of(case.spacer).porosity, MPI.COMM_SELF, Progress())


def finest(number: int) -> dict[str, float]:
    case = SpacerCase(**net(number), numerics={"stability": False})
    unit_cell, sizes = cell_of(case, FINEST_CELLS[number]), sizes_of(case.spacer)
    [point] = solve_steady(unit_cell, [OperatingPoint(case.operation.speeds[0])])
    if not point.solution:
        raise SystemExit(point.status)
    row = quantities(case, sizes, point.velocity, point.solution)
    return row | {"estimated_error": point.estimate}


def checked(number: int) -> Figures:
    entries = net(number)
    truth = json.loads(timed([sys.executable, __file__, number])[1])
    shape, U = entries["spacer"], entries["operation"]["superficial_velocity"]
    yield (
        f"net {number}",
        f"spacing {shape['spacing'] / H:.2f} H, angle {shape['angle']}, attack {shape['attack']}, "
        f"UH/ν {1000 * U:g}; finest: {truth['dofs']:,} unknowns, "
        f"k {1e6 * truth[COMPARED[1]]:.3f} µm/s, estimate {truth['estimated_error']:.1%}",
    )
    for name, numerics in RUNS.items():
        text = json.dumps(entries | {"numerics": numerics | {"stability": False}})
        row = solved("spacer", text).iloc[0]
        G, k = (row[column] / truth[column] - 1 for column in COMPARED)
        ratio = max(abs(G), abs(k)) / row["estimated_error"]
        yield (
            f"  {name}",
            f"{row['dofs']:,} unknowns, G {G:+.2%}, k {k:+.2%}, "
            f"estimate {row['estimated_error']:.1%}, error over estimate {ratio:.2f}",
        )


def estimates() -> Figures:
    for number in range(COUNT):
        yield from checked(number)


if __name__ == "__main__":
    print(json.dumps(finest(int(sys.argv[1]))))
