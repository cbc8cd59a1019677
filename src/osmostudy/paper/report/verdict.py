"""What the paper's reproduction shows, in sentences computed from its tables."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from osmostudy.paper.references import paper_convergence
from osmostudy.paper.report.comparison import DIFFERS, REPRODUCED, is_a_result
from osmostudy.presentation.findings import Finding, Findings, Tables
from osmostudy.presentation.table import Column, Table, View
from osmostudy.records.schemas import CONVERGED

_SAME_TIME = 1.2  # single timings scatter by about a tenth each
_QUESTION = "Can the paper be reproduced?"
_CAPTION = (
    "Each published error, as ours over the paper's. The grey band is the tolerance, and a darker "
    "one that of the three finest cubes. Arrows stand for values beyond the axis."
)
_COUNTS = "unknowns, mesh sizes, steps"
_KINDS = {
    **dict.fromkeys(("error_u", "error_p", "error_theta"), "errors of u, p and θ"),
    **dict.fromkeys(("rate_u", "rate_p", "rate_theta"), "rates of u, p and θ"),
    **{"error_lambda": "errors of λ", "rate_lambda": "rates of λ"},
    **dict.fromkeys(("dofs", "h", "newton_iterations"), _COUNTS),
}
_VALUES = Column("values", "values", ".0f")
_BY_KIND = View(
    "",
    (
        Column("kind", "quantity"),
        Column("domain", "on the"),
        Column("tolerance", "tolerance"),
        _VALUES,
        Column("reproduced", "as probably run", ".0f"),
        Column("as_described", "as described", ".0f"),
    ),
)
_DIFFERENCES = View(
    "",
    (
        Column("domain", "on the"),
        Column("scheme", "scheme"),
        Column("quantity", "quantity"),
        Column("meshes", "N"),
        Column("sizes", "ours over the paper's; for rates and steps, ours less the paper's"),
        Column("reason", "reason"),
    ),
)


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


def about_other_rows(convergence: pd.DataFrame, comparison: pd.DataFrame) -> Findings:
    """Name each of the study's schemes that the paper has only on other meshes, and those meshes.

    If the study has no row in common with the paper, say so first.
    """
    ours, compared = (
        set(zip(table["domain"], table["scheme"], strict=True))
        for table in (convergence, comparison)
    )
    levels = paper_convergence().groupby(["domain", "scheme"], sort=False)["divisions"]
    elsewhere = [
        f"{scheme} on the {domain} at the levels {', '.join(map(str, divisions))}"
        for (domain, scheme), divisions in levels
        if (domain, scheme) in ours - compared
    ]
    sentences = []
    if ours and not compared:
        sentences.append("This study runs none of the rows of the paper's convergence tables.")
        if not elsewhere:
            sentences.append("The paper has no table for its schemes on these domains.")
    if elsewhere:
        sentences.append(f"The paper has {'; '.join(elsewhere)}. Add some of those to compare.")
    if sentences:
        yield Finding(" ".join(sentences), question=_QUESTION)


def about_the_paper(comparison: pd.DataFrame) -> Findings:
    """Count the published values that are reproduced, and list those that are not."""
    if comparison.empty:
        return
    kinds = pd.Categorical(comparison["quantity"].map(_KINDS), list(dict.fromkeys(_KINDS.values())))
    values = comparison.assign(
        kind=kinds,
        reproduced=comparison["verdict"] == REPRODUCED,
        as_described=comparison["verdict_as_described"] == REPRODUCED,
    )
    results = values[is_a_result(values)]
    by_domain = results.groupby("domain", sort=False)["reproduced"]
    as_described = results["as_described"].sum()
    shares = " and ".join(f"{met.sum()} of {len(met)} on the {name}" for name, met in by_domain)
    yield Finding(
        f"{results['reproduced'].sum()} of {len(results)} published errors and rates are "
        f"reproduced as the paper was probably run: {shares}. With the method as the paper "
        f"describes it, {as_described} {'is' if as_described == 1 else 'are'}.",
        is_headline=True,
        question=_QUESTION,
    )
    rows = comparison.groupby(["domain", "scheme", "divisions"]).ngroups
    yield Finding(
        "The first count rests on steps that are reconstructed from the paper's tables, and that "
        "its authors have not confirmed. With unknowns, mesh sizes and Newton's steps, "
        f"{values['reproduced'].sum()} of {len(values)} published values are reproduced, on {rows} "
        f"of its {len(paper_convergence())} rows.",
        question=_QUESTION,
        figure=("paper_comparison", _CAPTION),
    )
    if failed := results["ours"][results["quantity"] == "error_u"].isna().sum():
        yield Finding(
            f"Our solve failed on {failed} of the compared rows. A value that is missing for that "
            "reason counts as not reproduced.",
            question=_QUESTION,
        )
    by_kind = values.groupby(["kind", "domain"], observed=True).agg(
        tolerance=("tolerance", lambda each: ", ".join(each.unique())),
        values=("quantity", "size"),
        reproduced=("reproduced", "sum"),
        as_described=("as_described", "sum"),
    )
    yield Finding(
        "A value counts as reproduced within the tolerance below. That is wider on the cube, as "
        "the paper's meshes are not available.",
        Table(by_kind.reset_index(), _BY_KIND),
        section="reproduction",
    )
    if len(differing := comparison[comparison["verdict"] == DIFFERS]):
        yield Finding(
            f"The values below still differ, {len(differing)} in all. They have a reason only "
            "where a run shows one.",
            Table(_differences(differing), _DIFFERENCES),
            section="differences",
        )


def _differences(values: pd.DataFrame) -> pd.DataFrame:
    is_a_difference = values["quantity"].str.match("rate|newton")
    differences = (values["ours"] - values["paper"]).map("{:+.2f}".format)
    sizes = differences.where(is_a_difference, values["ratio"].map("{:.2f}".format))
    sizes = sizes.where(values["ours"].notna(), "no value")
    listed = values.assign(sizes=sizes, meshes=values["divisions"].astype(str))
    groups = listed.groupby(["domain", "scheme", "quantity", "reason"], sort=False)
    return groups[["meshes", "sizes"]].agg(", ".join).reset_index()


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
