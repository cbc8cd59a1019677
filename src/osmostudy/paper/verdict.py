"""What the manufactured problems show, in sentences computed from its tables."""

from collections.abc import Iterator

import pandas as pd

from osmostudy.paper.benchmark import unbeaten
from osmostudy.paper.comparison import DIFFERS, REPRODUCED
from osmostudy.paper.references import paper_convergence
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


def findings(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    yield from _failures(tables["convergence"], tables["benchmark3d"])
    yield from _choice(tables["benchmark3d"])


def _failures(*tables: pd.DataFrame) -> Iterator[str]:
    solves = pd.concat([table[["domain", "scheme", "status"]] for table in tables])
    failed = solves[solves["status"] != CONVERGED]
    for (domain, kind), rows in failed.groupby(["domain", failed["status"].str.split(":").str[0]]):
        yield f"On the {domain}, {', '.join(rows['scheme'].unique())} failed as expected: {kind}."


def _choice(benchmark: pd.DataFrame) -> Iterator[str]:
    if len(best := unbeaten(benchmark, "error_u")):
        named = (
            f"{row['scheme']} ({row['error_u']:.2g} in {row['total_s']:.1f} s)"
            for row in best.to_dict("records")
        )
        yield f"In 3D the smallest velocity error for the time comes from {', then '.join(named)}."
    if len(exact := benchmark[benchmark["divergence"] < 1e-8]):
        yield f"‖div u‖ is below 1e-8, cell by cell, for {', '.join(exact['scheme'])}."
