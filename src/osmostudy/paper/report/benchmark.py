"""The comparison of schemes on one cube."""

import pandas as pd

from osmostudy.paper.references import PAPER_BENCHMARK_DIVISIONS, paper_benchmark
from osmostudy.presentation.table import View, columns, labelled
from osmostudy.problem.report.convergence import SCHEME, SOLUTION_COLUMNS

FIRST_STEP_COLUMNS = tuple(
    column
    for ours in columns("dofs assembly_s", labelled("solve_s", "MUMPS (s)"), "nonzero_pct")
    for column in (ours, ours._replace(name=f"paper_{ours.name}", header="paper"))
)
FIRST_STEP_VIEW = View("", (SCHEME, *FIRST_STEP_COLUMNS))
SOLUTION_VIEW = View("", (SCHEME, *SOLUTION_COLUMNS))
VIEW = View(
    "The 3D benchmark: the first Newton step as in the paper, then the whole solve",
    (SCHEME, *FIRST_STEP_COLUMNS, *SOLUTION_COLUMNS, labelled("timed")),
)


def benchmark_table(first_steps: pd.DataFrame, solves: pd.DataFrame) -> pd.DataFrame:
    """Join both measurements of each scheme, with medians over the repeats."""
    by_scheme = solves.groupby("scheme", sort=False)
    steps = first_steps.groupby("scheme")[["assembly_s", "solve_s"]].median()
    table = by_scheme.first(skipna=False).drop(columns=["level", *steps.columns]).join(steps)
    table[["total_s", "peak_mb"]] = by_scheme[["total_s", "peak_mb"]].median()
    table["timed"] = table["timed"].fillna("alone")  # as in all records without that column
    table["repeats"] = by_scheme.size()
    table["nonzeros"] = first_steps.groupby("scheme")["nonzeros"].first()  # of sparse matrices
    table["nonzero_pct"] = 100 * table["nonzeros"] / table["dofs"].astype(float) ** 2
    paper = paper_benchmark().set_index("scheme").drop(columns="paper_name").add_prefix("paper_")
    same_size = table.index[table["divisions"] == PAPER_BENCHMARK_DIVISIONS]
    table = table.join(paper.reindex(same_size)).reset_index()
    first = [column.name for column in VIEW.columns]
    return table[[*first, *table.columns.drop(first)]]


def unbeaten(table: pd.DataFrame, error: str) -> pd.DataFrame:
    """Return the schemes whose error is a tenth below every faster one's, fastest first."""
    solved = table.dropna(subset=error).sort_values("total_s")
    return solved[1.1 * solved[error] < solved[error].cummin().shift(fill_value=float("inf"))]
