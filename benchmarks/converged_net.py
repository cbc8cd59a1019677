"""The reference net at UH/ν = 127 on a mesh of a given size, to show where its mean k converges.

`python converged_net.py CELLS` solves it on about so many cells, and prints the result as JSON.
"""

import osmostudy.runtime.stack  # noqa: F401

import json
import sys

from net_estimates import cell_of
from spacers import net_case

from osmostudy.cli.console import show_progress
from osmostudy.runtime.resources import peak_megabytes
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.solving.means import with_means
from osmostudy.spacer.solving.operating_point import OperatingPoint
from osmostudy.spacer.solving.steady import solve_steady

U = 0.127


def on_mesh(cells: int) -> dict[str, object]:
    """The tolerance sets only the time step and the length of the march here."""
    cell = cell_of(SpacerCase(**net_case([U], 0.02)), cells)
    [point] = solve_steady(cell, [OperatingPoint(U)])
    found = with_means(cell, point).solution
    assert found and found.history
    figures = {
        "cells": len(cell.meshed.mesh.cells),
        "dofs": found.dofs,
        "peak_mb": peak_megabytes(),
    }
    means = {"G": found.gradient, "k": found.k, "gain": found.history.gain}
    return figures | means | {"frequency": found.history.frequency, "errors": found.history.errors}


if __name__ == "__main__":
    show_progress()
    print(json.dumps(on_mesh(int(sys.argv[1]))))
