"""The published values; reference/README.md gives their sources."""

from pathlib import Path

import pandas as pd

_FOLDER = Path(__file__).with_name("reference")
# The paper does not state its cubes' sizes. These come closest to its counts of unknowns.
_CUBE_DIVISIONS = {0: 1, 1: 4, 2: 8, 3: 16, 4: 20}
PAPER_BENCHMARK_DIVISIONS = 16


def paper_convergence() -> pd.DataFrame:
    paper = pd.read_csv(_FOLDER / "paper_convergence.csv")
    divisions = paper["divisions"].fillna(paper["level"].map(_CUBE_DIVISIONS))
    return paper.assign(divisions=divisions.astype(int))


def paper_benchmark() -> pd.DataFrame:
    return pd.read_csv(_FOLDER / "paper_benchmark3d.csv")
