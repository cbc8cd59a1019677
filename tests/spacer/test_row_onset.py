"""The table of the onsets of 2D rows, against the solver that made it."""

import sys

import pytest

from helpers import ROOT, run
from osmostudy.physics.row_onset import onset_reynolds


@pytest.mark.parametrize(
    ("layout", "diameter", "spacing", "computed"),
    [
        ("cavity", 0.25, 5, 422.1),
        ("cavity", 0.57, 2.5, 169.6),
        ("zigzag", 0.45, 2.5, 151.8),
        ("zigzag", 0.52, 3.6, 152.0),
        ("zigzag", 0.2, 16, 910.5),
        ("zigzag", 0.3, 16, 436.9),
        ("submerged", 0.35, 8, 211.1),
        ("submerged", 0.57, 5, 155.5),
    ],
)
def test_a_row_that_is_not_in_the_table_has_the_stated_error(layout, diameter, spacing, computed):
    assert -0.115 < onset_reynolds(layout, diameter, spacing) / computed - 1 < 0.075


@pytest.mark.parametrize("row", [(0.19, 4), (0.66, 4), (0.5, 1.9), (0.5, 17), (0, 0)])
def test_there_is_no_onset_outside_the_table(row):
    assert onset_reynolds("cavity", *row) is None


def test_the_table_is_what_its_script_computes():
    output = run([sys.executable, ROOT / "scripts/tabulate_row_onset.py", "submerged", 0.5, 2])
    [line] = (line for line in output.splitlines() if line.startswith("submerged,"))
    assert onset_reynolds("submerged", 0.5, 2) == pytest.approx(float(line.split(",")[3]), rel=0.02)
