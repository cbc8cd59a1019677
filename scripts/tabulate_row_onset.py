"""Compute the table that `osmostudy.physics.row_onset` interpolates, and print it as CSV.

    python scripts/tabulate_row_onset.py > src/osmostudy/physics/row_onset.csv

Each line is the onset of oscillation of one periodic row of cylinders, found by the solver of
`osmostudy spacer`. The table takes a quarter of an hour. To check it, name a row that is not in it:

    python scripts/tabulate_row_onset.py zigzag 0.45 5
"""

import osmostudy.runtime.stack  # noqa: F401

import sys
from itertools import product

from mpi4py import MPI

from osmostudy.errors import NoConvergenceError
from osmostudy.physics.row_onset import DIAMETERS, SPACINGS
from osmostudy.runtime.progress import Progress
from osmostudy.spacer.geometry.sequence import first_mesh
from osmostudy.spacer.geometry.shape import CYLINDER_ROWS
from osmostudy.spacer.geometry.sizes import sizes_of
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.resources import FLOW_DEGREES
from osmostudy.spacer.solving.onset import Rates, find_onset
from osmostudy.spacer.solving.unit_cell import UnitCell

TOLERANCE, STRIDE, FASTEST = 0.1, 1.4, 2000


def cell_of(layout: str, diameter: float, spacing: float) -> UnitCell:
    """Return the meshed cell of a row. The onset's ρUH/μ depends on no fluid and no velocity."""
    shape = {"thickness": 1e-3, "diameter": 1e-3 * diameter, "spacing": 1e-3 * spacing}
    case = SpacerCase.model_validate(
        {
            "spacer": {"kind": layout, **shape},
            "fluid": {"density": 1000, "viscosity": 1e-3, "diffusivity": 1e-9},
            "operation": {"reynolds": 1},
            "numerics": {"tolerance": TOLERANCE},
        }
    )
    comm = MPI.COMM_WORLD
    return UnitCell(case, first_mesh(case, comm), sizes_of(case.spacer).porosity, comm, Progress())


def bracket_of(cell: UnitCell, reynolds: float) -> Rates:
    """Raise ρUH/μ from a stable flow until a disturbance grows, and return the last two rates."""
    flow, rates, shape = cell.flow(FLOW_DEGREES[0]), dict[float, float](), None
    flow.solve(0)
    while reynolds < FASTEST:
        flow.solve(reynolds)
        flow.weaken_grad_div()
        if mode := flow.leading_mode(shape):
            rates[reynolds], shape = mode.growth_rate, mode.shape
            if mode.growth_rate > 0:
                flow.newton.close()
                return dict(list(rates.items())[-2:])
        reynolds *= STRIDE
    raise NoConvergenceError(f"the flow is stable up to ρUH/μ = {FASTEST}")


def line_of(layout: str, diameter: float, spacing: float) -> str:
    """Return a line of the table, with the onset's ρUH/μ and its estimated relative error."""
    cell = cell_of(layout, diameter, spacing)
    onset = find_onset(bracket_of(cell, 80 * (1 - diameter)), cell)
    return f"{layout},{diameter:g},{spacing:g},{onset.gap_reynolds:.1f},{onset.error:.3f}"


if __name__ == "__main__":
    print("layout,diameter,spacing,onset_reynolds,estimated_error")
    if sys.argv[1:]:
        print(line_of(sys.argv[1], *map(float, sys.argv[2:])))
    else:
        for layout, diameter, spacing in product(CYLINDER_ROWS, DIAMETERS, SPACINGS):
            if (layout, spacing) != ("zigzag", SPACINGS[-1]):  # which takes the cavity's onset
                print(line_of(layout, diameter, spacing), flush=True)
