"""Work against precision on the cube: which scheme reaches a given error soonest."""

import numpy as np
import pandas as pd

from osmostudy.presentation.table import Column, View, labelled
from osmostudy.problem.report.convergence import FIELDS, RECORD_COLUMNS, SCHEME, SYMBOLS

VIEW = View("Time, memory and errors on the cube", RECORD_COLUMNS, group_by=("scheme",))
SOONEST_VIEW = View(
    "The scheme that reaches an error soonest",
    (
        Column("field", "field"),
        Column("error", "error", ".0e"),
        SCHEME,
        labelled("total_s", style=".2g"),
        labelled("peak_mb"),
        Column("runner_up", "next"),
        Column("runner_up_s", "its time (s)", ".2g"),
    ),
)


def soonest(table: pd.DataFrame) -> pd.DataFrame:
    """Find the fastest scheme for each power of ten, within the errors of its meshes.

    A scheme whose coarsest mesh is already better counts with that mesh's time.
    """
    rows, solved = [], table.dropna(subset="error_u")
    for field in FIELDS if len(solved) else ():
        logs = np.log10(solved[f"error_{field}"])
        for power in np.arange(np.floor(logs.max()), logs.min(), -1):
            costs = sorted(
                (*_cost(runs, field, 10**power), scheme)
                for scheme, runs in solved.groupby("scheme")
                if runs[f"error_{field}"].min() <= 10**power
            )
            (seconds, memory, best), second = costs[0], [*costs, (None, None, None)][1]
            rows.append((SYMBOLS[field], 10**power, best, seconds, memory, second[2], second[0]))
    return pd.DataFrame(rows, columns=[column.name for column in SOONEST_VIEW.columns])


def _cost(runs: pd.DataFrame, field: str, error: float) -> tuple[float, float]:
    column = f"error_{field}"
    logs = np.log(runs.sort_values(column)[[column, "total_s", "peak_mb"]].to_numpy().T)
    seconds, memory = (np.exp(np.interp(np.log(error), logs[0], cost)) for cost in logs[1:])
    return seconds, memory
