"""The paper's tables and figures one by one: ours in its layout, and ours beside its own."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from osmostudy.paper import published
from osmostudy.paper.report.comparison import (
    QUANTITIES,
    REPRODUCED,
    as_probably_run,
    beside_the_papers,
    is_a_result,
)
from osmostudy.presentation.findings import Tables
from osmostudy.presentation.table import Column, Table, View, columns, labelled
from osmostudy.problem.report.convergence import ERRORS_AND_RATES, convergence_table

_LAYOUT = columns(
    labelled("dofs", "DoF"), "h", *ERRORS_AND_RATES, labelled("newton_iterations", "it")
)
# As read from the paper's figures.
_IN_ITS_FIGURES = {"spacer-slow": (0.14, "near 8.45"), "spacer-fast": (0.35, "9.35 or beyond")}
CHANNELS_VIEW = View(
    "",
    (
        labelled("case", "channel"),
        labelled("max_speed"),
        Column("paper_speed", "paper", ".2f"),
        labelled("reattachment_x"),
        Column("paper_reattachment", "paper"),
    ),
)


class Entry(NamedTuple):
    """A line of the report's index. Without a `link`, the study has not run it."""

    title: str
    link: str | None
    outcome: str
    target: str


def paper_table(described: pd.DataFrame, as_published: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of one of the paper's tables from their records, with its own values."""
    rows = as_probably_run(convergence_table(described), convergence_table(as_published))
    theirs = beside_the_papers(rows).filter(regex="^(scheme|divisions|.*_paper)$")
    return rows.merge(theirs, how="left", on=["scheme", "divisions"])


def view_of(_: pd.DataFrame, path: Path) -> View:
    """Return the paper's layout, for the table that a file is named after."""
    title = published.TABLES[path.stem].title
    caption = f"{title}: errors and rates, as the paper was probably run"
    return View(caption, _LAYOUT, group_by=("scheme",), in_print=_LAYOUT)


def side_by_side(table: pd.DataFrame, path: Path) -> Table:
    """Put each of the paper's rows below ours."""
    theirs = table[["scheme"]].assign(**{name: table[f"{name}_paper"] for name in QUANTITIES})
    both = pd.concat([table.assign(whose="ours"), theirs.dropna(subset="h").assign(whose="paper")])
    view = view_of(table, path)
    return Table(
        both.sort_index(kind="stable"), replace(view, columns=(Column("whose", ""), *view.columns))
    )


def channels_beside_the_papers(channels: pd.DataFrame) -> pd.DataFrame:
    """Return the spacers of the paper's figure, unless the config gives those names to others."""
    columns = ["paper_speed", "paper_reattachment"]
    theirs = pd.DataFrame.from_dict(_IN_ITS_FIGURES, orient="index", columns=columns)
    return channels.dropna(subset="max_speed_reference").join(theirs, on="case", how="inner")


def entries(tables: Tables) -> Iterator[Entry]:
    comparison = tables["paper_comparison"]
    results = comparison[is_a_result(comparison)]
    for target, (title, domain, schemes) in published.TABLES.items():
        verdicts = results["verdict"][
            (results["domain"] == domain) & results["scheme"].isin(schemes)
        ]
        outcome = f"{(verdicts == REPRODUCED).sum()} of {len(verdicts)} reproduced"
        if verdicts.empty:
            outcome = "none of our meshes is in the paper's table"
        yield Entry(title, target if target in tables else None, outcome, target)
    link = "benchmark3d" if "benchmark3d" in tables else None
    yield Entry(
        "The cost of each scheme in 3D", link, "sizes and times beside the paper's", "benchmark"
    )
    solved = set(tables["channels"]["case"]) if "channels" in tables else set()
    for target, (title, channels) in published.FIGURES.items():
        link, outcome = next((f"fields-{n}" for n in channels if n in solved), None), "our fields"
        if link and len(channels_beside_the_papers(tables["channels"]).query("case in @channels")):
            link, outcome = target, "speeds and reattachment beside the paper's"
        yield Entry(title, link, outcome, target)
