"""Published and independent values; reference/README.md gives their sources."""

from pathlib import Path

import pandas as pd

from osmostudy.config.case import Case
from osmostudy.config.text import read_yaml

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


def channel_reference(case: Case) -> "pd.Series | None":
    """The independent solution of the same physical case, whatever the user has named it."""
    values = pd.read_csv(_FOLDER / "channels.csv", index_col="case")
    for name, entries in read_yaml(_FOLDER / "channels.yaml").items():
        if _physics(Case(**entries)) == _physics(case):
            return values.loc[name]
    return None


def _physics(case: Case) -> tuple[object, ...]:
    shape = case.geometry
    geometry = shape.length, shape.height, shape.membranes == "both", shape.circles()
    return geometry, case.fluid, case.membrane, case.operation
