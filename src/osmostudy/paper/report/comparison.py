"""Each value of the paper's convergence tables beside ours, with a verdict."""

import json
from typing import Any, NamedTuple

import pandas as pd

from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.schemes import Scheme
from osmostudy.paper.references import paper_convergence
from osmostudy.paper.report.convergence import SERIES, SYMBOLS
from osmostudy.presentation.table import Column, View

REPRODUCED, DIFFERS, UNEXPLAINED = "reproduced", "differs", "unexplained"

_ERRORS_AND_RATES = [f"{kind}_{field}" for field in SYMBOLS for kind in ("error", "rate")]
_QUANTITIES = ["dofs", "h", *_ERRORS_AND_RATES, "newton_iterations"]
VIEW = View(
    "The paper's values beside ours",
    (
        Column("divisions", "N", ".0f"),
        Column("quantity", "quantity"),
        Column("paper", "paper", ".6g"),
        Column("ours", "ours", ".6g"),
        Column("ratio", "ours/paper", ".3f"),
        Column("tolerance", "tolerance"),
        Column("verdict", "verdict"),
        Column("reason", "reason"),
    ),
    group_by=tuple(SERIES),
)


class Tolerance(NamedTuple):
    relative: float = 0
    absolute: float = 0
    factor: float = 1

    def admits(self, ours: float, paper: float) -> bool:
        near = abs(ours - paper) <= self.absolute + self.relative * abs(paper)
        return near or paper / self.factor <= ours <= paper * self.factor

    def __str__(self) -> str:
        if self.factor > 1:
            return f"factor {self.factor:g}"
        if self.relative:
            return f"{100 * self.relative:g} %"
        return f"±{self.absolute:g}" if self.absolute else "equal"


def tolerance(domain: str, quantity: str) -> Tolerance:
    """Return a quantity's tolerance. It is wider on the cube, whose meshes are not the paper's."""
    square = domain == "square"
    if quantity == "error_lambda":
        return Tolerance(factor=3)
    if quantity == "newton_iterations":
        return Tolerance(absolute=1)
    if quantity.startswith("rate"):
        return Tolerance(absolute=0.1 if square else 0.3)
    if not square:
        return Tolerance(relative=0.2)
    exact_but_for_rounding = {"dofs": Tolerance(), "h": Tolerance(absolute=0.0005)}
    return exact_but_for_rounding.get(quantity, Tolerance(relative=0.03))


def _reason(row: dict[str, Any], quantity: str) -> str:
    """Give a reason for a difference, if the record itself shows one."""
    scheme = Scheme(**json.loads(row["inputs"])["scheme"] | {"stabilised_stress": "whole"})
    if pd.isna(row["error_u"]):
        return f"our solve failed: {row['status']}"
    if scheme != CATALOGUE[scheme.name]:
        return "the config changes this scheme, so it is not the paper's"
    if quantity == "dofs" and row["domain"] == "cube":
        return "the mesh is not the paper's, which is not available"
    return UNEXPLAINED


def paper_comparison(table: pd.DataFrame, as_published: pd.DataFrame | None = None) -> pd.DataFrame:
    """Compare the rows of the paper that the study ran. A rate needs the same two meshes.

    Rows that were also run `as_published` are compared in that form.
    """
    keys, table = [*SERIES, "divisions"], table.assign(set_up="as printed")
    if as_published is not None and len(as_published):
        both = pd.concat([table, as_published.assign(set_up="as published")])
        table = both.drop_duplicates(keys, keep="last")
    ours, paper = (
        frame.assign(coarser=frame.groupby(SERIES)["divisions"].shift().fillna(0))
        for frame in (table, paper_convergence())
    )
    rows = []
    for row in ours.merge(paper, on=keys, suffixes=("", "_paper")).to_dict("records"):
        for quantity in _QUANTITIES:
            published = row[f"{quantity}_paper"]
            other_meshes = quantity.startswith("rate") and row["coarser"] != row["coarser_paper"]
            if not (pd.isna(published) or other_meshes):
                rows.append(_compared(row, quantity, published))
    return pd.DataFrame(rows, columns=[*SERIES, "level", *(c.name for c in VIEW.columns), "set_up"])


def _compared(row: dict[str, Any], quantity: str, published: float) -> dict[str, Any]:
    value = float("nan") if pd.isna(row[quantity]) else float(row[quantity])
    allowed = tolerance(row["domain"], quantity)
    agrees = allowed.admits(value, published)
    return {
        **{key: row[key] for key in (*SERIES, "level", "divisions", "set_up")},
        "quantity": quantity,
        "paper": float(published),
        "ours": value,
        "ratio": value / published,
        "tolerance": str(allowed),
        "verdict": REPRODUCED if agrees else DIFFERS,
        "reason": "" if agrees else _reason(row, quantity),
    }
