import pytest

import osmostudy
from helpers import SPACERS


@pytest.fixture
def solve(tmp_path):
    """The shipped row, in a fluid for which ρUH/μ is U in mm/s."""

    def results(changes, figures=False):
        constants = {"density": 1000, "viscosity": 0.77e-3, "diffusivity": 1.5e-9}
        fluid = {"fluid": constants, "numerics": {"stability": False}}
        file, out = SPACERS / "zigzag-row.yaml", tmp_path / "out"
        return osmostudy.solve_spacer(file, out, fluid | changes, figures=figures)

    return results
