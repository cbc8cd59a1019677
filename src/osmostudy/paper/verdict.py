"""What the manufactured problems show, in sentences computed from its tables."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from osmostudy.paper.comparison import DIFFERS, REPRODUCED
from osmostudy.paper.convergence import ROUNDING
from osmostudy.paper.references import paper_convergence
from osmostudy.presentation.sweeps import varied_keys
from osmostudy.presentation.table import Column, View
from osmostudy.records.schemas import BY_CONTINUATION, CONVERGED, FROM_EXACT_FIELDS

_SAME_TIME = 1.2  # single timings scatter by about a tenth each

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
    def leaders(row: dict[str, Any]) -> str:
        is_tied = pd.notna(row["runner_up"]) and row["runner_up_s"] < _SAME_TIME * row["total_s"]
        names = f"{row['scheme']} or {row['runner_up']}" if is_tied else row["scheme"]
        return f"{row['error']:.0e} by {names} ({row['total_s']:.2g} s)"

    for field, rows in soonest.groupby("field", sort=False):
        named = map(leaders, rows.to_dict("records"))
        yield f"An error in {field} is reached soonest: {', '.join(named)}."


def about_solves(name: str, table: pd.DataFrame) -> Iterator[str]:
    """Those of a problem, or of its sweep, that were not simply solved from rest and measured."""
    kinds = {"found no solution": table["status"] != CONVERGED}
    if "start" in table:
        kinds["needed continuation"] = table["start"] == BY_CONTINUATION
        kinds["converged only from the exact fields"] = table["start"] == FROM_EXACT_FIELDS
        kinds["have a layer too thin to measure"] = table["warnings"].str.contains("quadrature")
    for what, chosen in kinds.items():
        if len(rows := table[chosen.eq(True)]):
            schemes = ", ".join(rows["scheme"].unique())
            yield f"In {name}, {len(rows)} of {len(table)} solves {what} ({schemes})."


def about_sweep(name: str, table: pd.DataFrame) -> Iterator[str]:
    """How each scheme's velocity error changes from the first value of one key to its last."""
    key, *others = varied_keys(table)
    if others or table[key].nunique() < 2:
        return
    finest = table[table["divisions"] == table["divisions"].max()]
    parts = [
        f"{scheme}: {_change(rows.set_index(key))}"
        for scheme, rows in finest.groupby("scheme", sort=False)
    ]
    first, last = map(_shown, finest[key].iloc[[0, -1]])
    yield (
        f"Sweep {name}: as {key} goes from {first} to {last}, the velocity's error changes thus. "
        f"{'; '.join(parts)}."
    )


def _change(rows: pd.DataFrame) -> str:
    errors = rows["error_u"]
    if errors.isna().any():
        return f"no solution at {_shown(errors.isna().idxmax())}"
    first, last = errors.iloc[[0, -1]]
    change = f"×{last / first:.3g}" if min(first, last) > ROUNDING else f"{first:.1e} to {last:.1e}"
    if max(first, last) <= ROUNDING:
        change = "exact but for rounding"
    if "start" in rows and (helped := rows["start"] == FROM_EXACT_FIELDS).any():
        change += f", but at {_shown(helped.idxmax())} only from the exact fields"
    return change


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
