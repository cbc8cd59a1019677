"""The rates that theory predicts for a problem and a scheme, beside those observed."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from osmostudy.inputs.schemes import Scheme
from osmostudy.presentation.findings import Finding
from osmostudy.presentation.table import Column, Table, View, labelled
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.parts import Regularity
from osmostudy.problem.formulas.tree import polynomial_degree
from osmostudy.problem.records import DOMAINS, ROUNDING
from osmostudy.problem.report.convergence import (
    SYMBOLS,
    convergence_table,
    fitted_rates,
    scalars_in,
)
from osmostudy.problem.report.problems import is_adapted

MARGIN, _ADAPTED_MESHES = 0.15, 6
MET, FASTER, SLOWER, EXACT = "as predicted", "faster", "slower", "exact"
EXACT_AS_PREDICTED = f"{EXACT}, {MET}"
_QUESTION = "Do the errors fall as theory predicts?"
_PROBLEM = Column("problem", "problem")
VIEW = View(
    "The rates that theory predicts, and those between the two finest meshes, or over the last "
    "six adapted ones",
    (
        labelled("scheme"),
        Column("field", "field"),
        Column("predicted", "predicted rate", ".2f"),
        labelled("observed"),
        Column("error", "finest error", ".2e"),
        Column("verdict", "verdict"),
    ),
    group_by=("problem",),
)


def problem_of(record: Any) -> dict[str, Any]:
    """Return a record's problem, as it was solved."""
    return json.loads(record["inputs"]).get("problem", {})


def predicted_rates(case: ProblemCase, scheme: Scheme, dimension: int) -> dict[str, float]:
    """Return the elements' order, or what regularity leaves of it. It is infinite if exact."""
    regularity = {field: index or np.inf for field, index in case.regularity}
    degrees = [polynomial_degree(tree) for tree in case.typed_out(dimension).trees().values()]
    u, theta = degrees[:dimension], max(degrees[dimension + 1 :])
    of_salt = min(scheme.theta.degree, regularity["theta"] - 1)
    of_membrane = min(of_salt, scheme.lam.degree + 1.5 if scheme.lam else np.inf)
    order = min(scheme.u.order, scheme.p.degree + 1, regularity["u"] - 1, of_membrane)
    # The salt sees the velocity's error only in L², which gains up to one order.
    rates = {"u": order, "p": order, "theta": min(of_salt, order + min(order, 1))}
    if scheme.is_pressure_robust and max(u) <= scheme.u.order and theta <= scheme.theta.degree:
        rates |= {"u": np.inf, "theta": np.inf, "p": min(scheme.p.degree + 1, regularity["u"] - 1)}
    return rates


def rates_table(records: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Set observed rates beside predicted ones, from the records of each problem."""
    rows = []
    for name, solves in records.items():
        for _, levels in convergence_table(solves).groupby("scheme", sort=False):
            finest = levels.iloc[-1]
            scheme = Scheme(**json.loads(finest["inputs"])["scheme"])
            if not (case := ProblemCase(**problem_of(finest))).is_manufactured:
                continue
            observed = finest.to_dict()
            if is_adapted(levels):  # whose meshes differ too little for a rate between two
                case = case.model_copy(update={"regularity": Regularity()})
                [observed] = fitted_rates(levels, _ADAPTED_MESHES).to_dict("records") or [{}]
            predicted = predicted_rates(case, scheme, DOMAINS[finest["domain"]])
            # A further scalar has θ's element, and so its rate.
            predicted |= dict.fromkeys(scalars_in(levels), predicted["theta"])
            rows += [
                {"problem": name, "scheme": scheme.name, "field": SYMBOLS.get(field, field)}
                | _compared(rate, observed.get(f"rate_{field}", np.nan), finest[f"error_{field}"])
                for field, rate in predicted.items()
            ]
    return pd.DataFrame(rows, columns=["problem", *(column.name for column in VIEW.columns)])


def _compared(predicted: float, observed: float, error: float) -> dict[str, Any]:
    if error <= ROUNDING:
        verdict = EXACT_AS_PREDICTED if np.isinf(predicted) else EXACT
    elif np.isinf(predicted) and pd.notna(error):
        verdict = f"{SLOWER}: it should be exact"
    elif pd.isna(observed):
        verdict = "no rate, as that takes two solved meshes"
    else:
        other = FASTER if observed > predicted else SLOWER
        verdict = MET if abs(observed - predicted) <= MARGIN else other
    finite = predicted if np.isfinite(predicted) else np.nan
    return {"predicted": finite, "observed": observed, "error": error, "verdict": verdict}


def about_rates(rates: pd.DataFrame) -> Iterator[Finding]:
    if rates.empty:
        return
    is_met, is_faster = map(rates["verdict"].isin, ([MET, EXACT_AS_PREDICTED], [FASTER, EXACT]))
    yield Finding(
        f"Of {len(rates)} errors, {is_met.sum()} fall as theory predicts, to within {MARGIN} in "
        f"the rate, and {is_faster.sum()} fall faster.",
        is_headline=True,
        question=_QUESTION,
    )
    if len(others := rates[~(is_met | is_faster)]):
        view = View("", (_PROBLEM, *VIEW.columns))
        yield Finding(
            "On the meshes that were solved, these fall short:",
            Table(others, view),
            question=_QUESTION,
        )
