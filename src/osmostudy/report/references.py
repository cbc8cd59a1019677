"""Published and independent values; reference/README.md gives their sources."""

from pathlib import Path

import pandas as pd

from osmostudy.config.case import Case, load_case
from osmostudy.config.shipped import SHIPPED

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
    for _, row in pd.read_csv(_FOLDER / "channels.csv").iterrows():
        known = load_case(SHIPPED / "config" / "cases" / f"{row['case']}.yaml", {})
        if known.model_copy(update={"numerics": case.numerics}) == case:
            return row
    return None
