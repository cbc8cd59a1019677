"""The Reynolds number above which the flow through a periodic 2D row of cylinders oscillates.

It is interpolated in `row_onset.csv`, which `scripts/tabulate_row_onset.py` computes with the
solver of `osmostudy spacer`. The cylinders of `cavity` and `zigzag` just touch their membranes.
"""

import csv
import math
from bisect import bisect_left
from functools import cache
from itertools import product
from pathlib import Path

DIAMETERS, SPACINGS = (0.2, 0.3, 0.4, 0.5, 0.65), (2, 3, 4, 6, 10, 16)
"""The table's grid, in heights of the gap."""


def onset_reynolds(layout: str, diameter: float, spacing: float) -> float | None:
    """Return the ρUH/μ at which a row's steady flow turns unstable, or None outside the table.

    U is the superficial velocity, and H the height of the gap. For six rows that are not in the
    table, the result was off by −11 % to +7 % from their own computed onsets, and by 4.7 % on
    average. The onsets in the table have estimated errors of about 1 %, and at most 5.3 %.

    Args:
        layout: `cavity`, `zigzag` or `submerged`.
        diameter: The cylinders' diameter over H. The table reaches from 0.2 to 0.65.
        spacing: The distance between neighbouring cylinders over H, from 2 to 16.
    """
    corners = list(product(_neighbours(DIAMETERS, diameter), _neighbours(SPACINGS, spacing)))
    if not corners:
        return None
    return math.prod(_tabulated(layout, d, s) ** (a * b) for (d, a), (s, b) in corners)


def _neighbours(grid: tuple[float, ...], value: float) -> list[tuple[float, float]]:
    """Return the two grid values around `value`, with weights that are linear in its logarithm."""
    if not grid[0] <= round(value, 9) <= grid[-1]:
        return []
    above = min(max(bisect_left(grid, value), 1), len(grid) - 1)
    low, high = grid[above - 1], grid[above]
    share = math.log(value / low) / math.log(high / low)
    return [(low, 1 - share), (high, share)]


def _tabulated(layout: str, diameter: float, spacing: float) -> float:
    # A zigzag's cell is twice as long as a cavity's, and far dearer. But when the cylinders are so
    # far apart, it no longer matters on which membrane the next one lies: at a spacing of 10, the
    # two layouts' onsets are within 2 % of each other already.
    is_sparse_zigzag = layout == "zigzag" and spacing == SPACINGS[-1]
    return _table()["cavity" if is_sparse_zigzag else layout, diameter, spacing]


@cache
def _table() -> dict[tuple[str, float, float], float]:
    lines = Path(__file__).with_name("row_onset.csv").read_text(encoding="utf-8").splitlines()
    rows = csv.reader(lines[1:])
    return {(layout, float(d), float(s)): float(onset) for layout, d, s, onset, _ in rows}
