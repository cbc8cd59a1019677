"""Each value of the paper's convergence tables beside ours, with a verdict."""

import json
from typing import Any, NamedTuple

import pandas as pd

from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.schemes import Scheme
from osmostudy.paper.published import NORM, STEPS, left_out
from osmostudy.paper.references import paper_convergence
from osmostudy.presentation.table import Column, View
from osmostudy.problem.records import BROKEN
from osmostudy.problem.report.convergence import SERIES, SYMBOLS

REPRODUCED, DIFFERS, UNEXPLAINED = "reproduced", "differs", "unexplained"

_ERRORS_AND_RATES = [f"{kind}_{field}" for field in SYMBOLS for kind in ("error", "rate")]
QUANTITIES = ["dofs", "h", *_ERRORS_AND_RATES, "newton_iterations"]
_AS_DESCRIBED = {key: Scheme.model_fields[key].default for s in STEPS for key, _ in s.scheme_keys}
_MESH = [*SERIES, "divisions"]
_FINE_CUBE = 8  # the divisions from which our cubes have the paper's unknowns to 3 %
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
        Column("as_described", "ours, as described", ".6g"),
        Column("reason", "reason"),
    ),
    group_by=tuple(SERIES),
)


STEPS_VIEW = View(
    "The reconstructed steps, and the errors and rates that are no longer reproduced without each",
    (
        Column("step", "step"),
        Column("meaning", "what it is"),
        Column("tables", "tables that need it"),
        Column("values", "values that need it", ".0f"),
    ),
)


class Tolerance(NamedTuple):
    relative: float = 0
    absolute: float = 0

    def admits(self, ours: float, paper: float) -> bool:
        return abs(ours - paper) <= self.absolute + self.relative * abs(paper)

    def __str__(self) -> str:
        if self.relative:
            return f"{100 * self.relative:g} %"
        return f"±{self.absolute:g}" if self.absolute else "equal"


def tolerance(domain: str, quantity: str, divisions: int) -> Tolerance:
    """Return a quantity's tolerance. It is wider on the cube, whose meshes are not the paper's."""
    square = domain == "square"
    if quantity == "newton_iterations":
        return Tolerance(absolute=1)
    if quantity.startswith("rate"):
        return Tolerance(absolute=0.1 if square else 0.3)
    if not square:
        is_close = quantity in ("error_u", "error_theta") and divisions >= _FINE_CUBE
        return Tolerance(relative=0.05 if is_close else 0.2)
    exact_but_for_rounding = {"dofs": Tolerance(), "h": Tolerance(absolute=0.0005)}
    return exact_but_for_rounding.get(quantity, Tolerance(relative=0.03))


def _reason(row: dict[str, Any], quantity: str) -> str:
    """Give a reason for a difference, if the record itself shows one."""
    scheme = Scheme(**json.loads(row["inputs"])["scheme"] | _AS_DESCRIBED)
    if pd.isna(row["error_u"]):
        return f"our solve failed: {row['status']}"
    if scheme != CATALOGUE[scheme.name]:
        return "the config changes this scheme, so it is not the paper's"
    if quantity == "dofs" and row["domain"] == "cube":
        return "the mesh is not the paper's, which is not available"
    return UNEXPLAINED


def as_probably_run(
    table: pd.DataFrame, *others: pd.DataFrame, with_norm: bool = True
) -> pd.DataFrame:
    """Return the rows of a convergence table, with λ in the paper's norm where they have that.

    Rows of `others` take the place of earlier ones on the same mesh.
    """
    again = [rows.assign(set_up="as published") for rows in others if len(rows)]
    rows = pd.concat([table.assign(set_up="as printed"), *again], ignore_index=True)
    rows = rows.drop_duplicates(_MESH, keep="last").sort_values("level", kind="stable")
    if with_norm and f"error_{BROKEN}" in rows:  # which tables of earlier releases lack
        has_norm = rows[f"error_{BROKEN}"].notna()
        for kind in ("error", "rate"):
            rows.loc[has_norm, f"{kind}_lambda"] = rows[f"{kind}_{BROKEN}"]
        rows["has_norm"] = has_norm
    series = pd.MultiIndex.from_frame(table[SERIES].drop_duplicates())
    place = series.get_indexer(pd.MultiIndex.from_frame(rows[SERIES]))
    return rows.iloc[place.argsort(kind="stable")].reset_index(drop=True)


def beside_the_papers(table: pd.DataFrame) -> pd.DataFrame:
    """Join the rows that the paper has too with its values, as `*_paper`.

    A rate needs the same two meshes.
    """
    ours, paper = (
        frame.assign(coarser=frame.groupby(SERIES)["divisions"].shift().fillna(0))
        for frame in (table, paper_convergence())
    )
    both = ours.merge(paper, on=_MESH, suffixes=("", "_paper"))
    has_other_meshes = both.pop("coarser") != both.pop("coarser_paper")
    both.loc[has_other_meshes, [f"rate_{field}_paper" for field in SYMBOLS]] = float("nan")
    return both.drop(columns="level_paper")


def _judged(table: pd.DataFrame) -> pd.DataFrame:
    rows = [
        _compared(row, quantity, row[f"{quantity}_paper"])
        for row in beside_the_papers(table).to_dict("records")
        for quantity in QUANTITIES
        if pd.notna(row[f"{quantity}_paper"])
    ]
    return pd.DataFrame(rows, columns=[*SERIES, "level", *(c.name for c in VIEW.columns), "set_up"])


def paper_comparison(table: pd.DataFrame, *as_published: pd.DataFrame) -> pd.DataFrame:
    """Compare the paper's rows with ours, as it was probably run and as it is described."""
    described = _judged(as_probably_run(table, with_norm=False))
    compared = _judged(as_probably_run(table, *as_published))
    return compared.assign(
        as_described=described["ours"], verdict_as_described=described["verdict"]
    )


def is_a_result(comparison: pd.DataFrame) -> pd.Series:
    """Tell which values are errors and rates, and not the sizes or the steps of a solve."""
    return comparison["quantity"].isin(_ERRORS_AND_RATES)


def steps_table(
    table: pd.DataFrame, as_published: pd.DataFrame, without: pd.DataFrame
) -> pd.DataFrame:
    """Count the errors and rates that are reproduced with all steps, and not without one."""
    whole, rows = _judged(as_probably_run(table, as_published)), []
    for step in STEPS:
        # Without its only step, a scheme's solve is the one as described.
        others = as_published[~as_published["scheme"].isin(step.schemes)]
        solved = without[without["changes"].isin([left_out(step)])]
        judged = _judged(as_probably_run(table, others, solved, with_norm=step != NORM))
        lost = whole[
            is_a_result(whole) & (whole["verdict"] == REPRODUCED) & (judged["verdict"] == DIFFERS)
        ]
        names = lost["scheme"].where(lost["domain"] == "square", lost["scheme"] + " on the cube")
        rows.append((step.name, step.meaning, ", ".join(names.unique()), len(lost)))
    return pd.DataFrame(rows, columns=[column.name for column in STEPS_VIEW.columns])


def _compared(row: dict[str, Any], quantity: str, published: float) -> dict[str, Any]:
    value = float("nan") if pd.isna(row[quantity]) else float(row[quantity])
    allowed = tolerance(row["domain"], quantity, row["divisions"])
    agrees = allowed.admits(value, published)
    is_in_its_norm = quantity.endswith("lambda") and row.get("has_norm")
    return {
        **{key: row[key] for key in (*_MESH, "level")},
        "set_up": "as published" if is_in_its_norm else row["set_up"],
        "quantity": quantity,
        "paper": float(published),
        "ours": value,
        "ratio": value / published,
        "tolerance": str(allowed),
        "verdict": REPRODUCED if agrees else DIFFERS,
        "reason": "" if agrees else _reason(row, quantity),
    }
