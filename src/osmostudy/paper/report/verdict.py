"""What the paper's reproduction shows, in sentences computed from its tables."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from osmostudy.paper.report.counts import about_other_rows, about_the_paper
from osmostudy.presentation.findings import Finding, Findings, Tables
from osmostudy.records.schemas import CONVERGED

_SAME_TIME = 1.2  # single timings scatter by about a tenth each


def verdict(tables: Tables) -> Findings:
    if "paper_comparison" in tables:
        yield from about_the_paper(tables["paper_comparison"])
        if "convergence" in tables:
            yield from about_other_rows(tables["convergence"], tables["paper_comparison"])
    if "convergence" in tables:
        yield from failures(tables["convergence"], tables["benchmark3d"])
        yield from about_benchmark(tables["benchmark3d"])
    if "soonest" in tables:
        yield from about_precision(tables["soonest"])


def failures(*tables: pd.DataFrame) -> Findings:
    solves = pd.concat([table[["domain", "scheme", "status"]] for table in tables])
    failed = solves[solves["status"] != CONVERGED]
    for (domain, kind), rows in failed.groupby(["domain", failed["status"].str.split(":").str[0]]):
        text = f"On the {domain}, {', '.join(rows['scheme'].unique())} failed as expected: {kind}."
        yield Finding(text, section="convergence")


def about_benchmark(benchmark: pd.DataFrame) -> Findings:
    if len(solved := benchmark.dropna(subset="error_u")) > 1:
        times, errors = (solved[column].agg(["min", "max"]) for column in ("total_s", "error_u"))
        yield Finding(
            f"On the benchmark's one cube the schemes take {times['min']:.2g} to "
            f"{times['max']:.2g} s, for velocity errors from {errors['min']:.2g} to "
            f"{errors['max']:.2g}. One mesh cannot say which to use: the target "
            "work-precision does.",
            question="What do the schemes cost in 3D?",
        )
    if len(exact := benchmark[benchmark["divergence"] < 1e-8]):
        text = f"‖div u‖ is below 1e-8, cell by cell, for {', '.join(exact['scheme'])}."
        yield Finding(text, section="benchmark3d")


def about_precision(soonest: pd.DataFrame) -> Iterator[str]:
    def leaders(row: dict[str, Any]) -> str:
        is_tied = pd.notna(row["runner_up"]) and row["runner_up_s"] < _SAME_TIME * row["total_s"]
        names = f"{row['scheme']} or {row['runner_up']}" if is_tied else row["scheme"]
        return f"{row['error']:.0e} by {names} ({row['total_s']:.2g} s)"

    for field, rows in soonest.groupby("field", sort=False):
        named = map(leaders, rows.to_dict("records"))
        yield f"An error in {field} is reached soonest: {', '.join(named)}."
