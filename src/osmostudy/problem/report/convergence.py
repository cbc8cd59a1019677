"""Convergence tables, in the paper's order of columns."""

import json
from typing import Any

import numpy as np
import pandas as pd

from osmostudy.presentation.table import Column, View, columns, labelled
from osmostudy.problem.records import DOMAINS, RATES, ROUNDING, scalar_columns
from osmostudy.problem.report.limits import output_table
from osmostudy.records.schemas import BY_CONTINUATION, FROM_EXACT_FIELDS, FROM_REST

FIELDS = ("u", "p", "theta")
SYMBOLS = {"u": "u", "p": "p", "lambda": "λ", "theta": "θ"}
LATEX_SYMBOLS = {"u": "u", "p": "p", "lambda": r"\lambda", "theta": r"\theta"}
SERIES = ["domain", "scheme"]
_LEAST_IN_L2 = 1e-8  # what Newton's tolerance leaves is smooth, and so shows first in that norm
HOW_IT_WENT = columns(
    "status", labelled("start", omitted_if=FROM_REST), labelled("warnings", omitted_if="")
)
ERRORS_AND_RATES = columns(*(f"error_{field} rate_{field}" for field in SYMBOLS))
VIEW = View(
    "Errors e and rates r",
    columns("dofs h", *ERRORS_AND_RATES, "newton_iterations divergence", *HOW_IT_WENT),
    group_by=tuple(SERIES),
)
SCHEME = labelled("scheme")
SOLUTION_COLUMNS = columns(
    labelled("total_s", "to solution (s)"),
    "peak_mb",
    *(error._replace(latex=None) for error in ERRORS_AND_RATES[::2]),
    "divergence",
    *HOW_IT_WENT,
)
"""What one solve cost, and how accurate it is."""
RECORD_COLUMNS = columns(labelled("divisions")._replace(latex=None), "dofs", *SOLUTION_COLUMNS)


def detours(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Return which solves were not simply made from rest, by what happened to them."""
    if "start" not in rows:  # a table that an earlier release wrote
        return {}
    return {
        "needed continuation": rows["start"].isin([BY_CONTINUATION]),
        "converged only from the exact fields": rows["start"].isin([FROM_EXACT_FIELDS]),
    }


def _asked(table: pd.DataFrame, key: str) -> dict[str, Any]:
    """Return the entries under a key of the problems that a table's rows solve, by name."""
    problems = (json.loads(text).get("problem", {}) for text in table["inputs"].dropna().unique())
    return {name: entry for problem in problems for name, entry in problem.get(key, {}).items()}


def outputs_in(table: pd.DataFrame) -> dict[str, Any]:
    """Return the outputs that the table's problems ask for, by name."""
    return _asked(table, "outputs")


def scalars_in(table: pd.DataFrame) -> list[str]:
    """Return the names of the further scalars of the table's problems."""
    return list(_asked(table, "scalars"))


def cell_sizes(rows: pd.DataFrame) -> pd.Series:
    """Return h. For an adapted mesh, whose largest cell may stay, that is unknowns^(−1/d)."""
    by_unknowns = rows["dofs"].astype(float) ** (-1 / rows["domain"].map(DOMAINS).astype(float))
    return rows["h"].where(rows["refinements"].isna(), by_unknowns)


def convergence_table(records: pd.DataFrame) -> pd.DataFrame:
    """Add log(eᵢ/eᵢ₊₁)/log(hᵢ/hᵢ₊₁), for each scheme and for each point of a sweep.

    A failed level has no rate, nor has the one after it.
    """
    order = records.groupby([*SERIES, "changes"], sort=False, dropna=False).ngroup()
    table = records.assign(order=order).sort_values(["order", "level"], ignore_index=True)
    before = table.groupby(order := table.pop("order")).shift()
    refinement = np.log(cell_sizes(before) / cell_sizes(table)).replace(0, np.nan)
    rates = [(error, rate, error.endswith("_l2")) for rate, error in RATES.items()]
    for error, rate, error_l2, rate_l2 in map(scalar_columns, scalars_in(table)):
        rates += [(error, rate, False), (error_l2, rate_l2, True)]
    for error, rate, is_in_l2 in rates:
        least = _LEAST_IN_L2 if is_in_l2 else ROUNDING
        coarse, fine = (rows[error].where(rows[error] > least) for rows in (before, table))
        table[rate] = np.log(coarse / fine) / refinement
    if outputs_in(table):
        found = pd.concat(output_table(rows, cell_sizes(rows)) for _, rows in table.groupby(order))
        table = table.drop(columns=found.columns, errors="ignore").join(found)
    first = [*SERIES, "level", "divisions", *(column.name for column in VIEW.columns)]
    counts = (
        "divisions",
        "against",
        "newton_iterations",
        "linear_iterations",
        "cells",
        "refinements",
    )
    table = table[[*first, *table.columns.drop(first)]].astype(dict.fromkeys(counts, "Int64"))
    return table.reset_index(drop=True).copy()  # which joins the blocks that `astype` has split


FITTED_VIEW = View(
    "Rates fitted over the three finest levels",
    (
        SCHEME,
        labelled("dofs", "finest unknowns"),
        *(Column(f"rate_{field}", symbol, ".2f") for field, symbol in SYMBOLS.items()),
    ),
    group_by=("domain",),
)


def fitted_rates(table: pd.DataFrame, levels: int = 3) -> pd.DataFrame:
    """Fit rates against unknowns^(−1/d), which is steadier than h on unstructured meshes."""
    rows, fields = [], [*SYMBOLS, *scalars_in(table)]
    for (domain, scheme), series in table.dropna(subset="error_u").groupby(SERIES, sort=False):
        finest = series.tail(levels)
        size = -np.log(finest["dofs"]) / DOMAINS[str(domain)]
        if size.nunique() > 1:
            logs = (np.log(finest[f"error_{f}"].where(lambda e: e > ROUNDING)) for f in fields)
            rates = (size.cov(y, min_periods=len(y)) / size.var() for y in logs)
            rows.append((domain, scheme, finest["dofs"].max(), *rates))
    return pd.DataFrame(rows, columns=[*SERIES, "dofs", *(f"rate_{field}" for field in fields)])
