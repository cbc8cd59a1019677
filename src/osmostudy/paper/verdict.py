"""What the manufactured problems show, in sentences computed from its tables."""

from collections.abc import Iterator

import pandas as pd

from osmostudy.paper.comparison import DIFFERS, REPRODUCED
from osmostudy.paper.references import paper_convergence
from osmostudy.presentation.sweeps import varied_keys
from osmostudy.presentation.table import Column, View
from osmostudy.records.schemas import CONVERGED

DIFFERENCES_VIEW = View(
    "Values that differ, by reason",
    (
        Column("values", "values", ".0f"),
        Column("reason", "reason"),
        Column("schemes", "schemes"),
        Column("quantities", "quantities"),
    ),
)


def differences(comparison: pd.DataFrame) -> pd.DataFrame:
    def listed(names: pd.Series) -> str:
        return ", ".join(names.unique())

    by_reason = comparison[comparison["verdict"] == DIFFERS].groupby("reason")
    table = by_reason.agg(
        values=("quantity", "size"), schemes=("scheme", listed), quantities=("quantity", listed)
    )
    return table.sort_values("values", ascending=False).reset_index()


def headline(comparison: pd.DataFrame) -> str:
    if comparison.empty:
        return "This study runs none of the rows of the paper's convergence tables."
    rows = comparison.groupby(["domain", "scheme", "divisions"]).ngroups
    return (
        f"{(comparison['verdict'] == REPRODUCED).sum()} of {len(comparison)} published values are "
        f"reproduced, on {rows} of the paper's {len(paper_convergence())} rows."
    )


def failures(*tables: pd.DataFrame) -> Iterator[str]:
    solves = pd.concat([table[["domain", "scheme", "status"]] for table in tables])
    failed = solves[solves["status"] != CONVERGED]
    for (domain, kind), rows in failed.groupby(["domain", failed["status"].str.split(":").str[0]]):
        yield f"On the {domain}, {', '.join(rows['scheme'].unique())} failed as expected: {kind}."


def about_benchmark(benchmark: pd.DataFrame) -> Iterator[str]:
    if len(solved := benchmark.dropna(subset="error_u")) > 1:
        times, errors = (solved[column].agg(["min", "max"]) for column in ("total_s", "error_u"))
        yield (
            f"On the benchmark's one cube the schemes take {times['min']:.2g} to "
            f"{times['max']:.2g} s, for velocity errors from {errors['min']:.2g} to "
            f"{errors['max']:.2g}. One mesh cannot say which to use: the target "
            "work-precision does."
        )
    if len(exact := benchmark[benchmark["divergence"] < 1e-8]):
        yield f"‖div u‖ is below 1e-8, cell by cell, for {', '.join(exact['scheme'])}."


def about_precision(soonest: pd.DataFrame) -> Iterator[str]:
    for field, rows in soonest.groupby("field", sort=False):
        named = (f"{r.error:.0e} by {r.scheme} ({r.total_s:.2g} s)" for r in rows.itertuples())
        yield f"An error in {field} is reached soonest: {', '.join(named)}."


def about_sweep(name: str, table: pd.DataFrame) -> Iterator[str]:
    """How each scheme's velocity error changes from the first value of one key to its last."""
    key, *others = varied_keys(table)
    if others or table[key].nunique() < 2:
        return
    finest = table[table["divisions"] == table["divisions"].max()]
    parts = [
        _change(str(scheme), rows, key) for scheme, rows in finest.groupby("scheme", sort=False)
    ]
    first, last = map(_shown, finest[key].iloc[[0, -1]])
    yield (
        f"Sweep {name}: as {key} goes from {first} to {last}, the velocity's error changes thus. "
        f"{'; '.join(parts)}."
    )


def _change(scheme: str, rows: pd.DataFrame, key: str) -> str:
    errors = rows.set_index(key)["error_u"]
    if errors.isna().any():
        return f"{scheme}: no solution at {_shown(errors.isna().idxmax())}"
    return f"{scheme}: ×{errors.iloc[-1] / errors.iloc[0]:.3g}"


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
