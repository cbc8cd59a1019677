"""What the study found, in sentences computed from its tables."""

from collections.abc import Iterator

import pandas as pd

from osmostudy.records.schemas import CONVERGED
from osmostudy.report.benchmark import unbeaten
from osmostudy.report.comparison import DIFFERS, REPRODUCED
from osmostudy.report.references import paper_convergence
from osmostudy.report.table import Column, View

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
    yield from _channels(tables["channels"])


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


def _channels(channels: pd.DataFrame) -> Iterator[str]:
    compared = channels.dropna(subset="pressure_drop_reference")
    for scheme, rows in compared.groupby("scheme", sort=False):
        flux, drop = (
            rows[["mean_permeate_velocity_deviation", "pressure_drop_deviation"]].abs().max()
        )
        yield (
            f"With {scheme}, on {len(rows)} channel{'s' * (len(rows) > 1)}, mean flux is within "
            f"{flux:.2%} and pressure drop within {drop:.2%} of an independent solution."
        )
    for row in channels[channels["status"] != CONVERGED].to_dict("records"):
        yield f"Channel {row['case']}: {row['status']}."
