"""How many of the paper's values are reproduced, kind by kind, and why the others are not."""

import pandas as pd

from osmostudy.paper.references import paper_convergence
from osmostudy.paper.report.comparison import DIFFERS, REPRODUCED
from osmostudy.presentation.findings import Finding, Findings
from osmostudy.presentation.table import Column, Table, View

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
        Column("reproduced", "reproduced", ".0f"),
    ),
)
_BY_REASON = View("", (_VALUES, Column("reason", "reason"), Column("quantities", "quantities")))


def _listed(names: pd.Series) -> str:
    return ", ".join(names.unique())


def about_the_paper(comparison: pd.DataFrame) -> Findings:
    if comparison.empty:
        yield "This study runs none of the rows of the paper's convergence tables."
        return
    kinds = pd.Categorical(comparison["quantity"].map(_KINDS), list(dict.fromkeys(_KINDS.values())))
    values = comparison.assign(kind=kinds, reproduced=comparison["verdict"] == REPRODUCED)
    by_kind = values.groupby(["kind", "domain"], observed=True).agg(
        tolerance=("tolerance", _listed),
        values=("quantity", "size"),
        reproduced=("reproduced", "sum"),
    )
    results = values["reproduced"][values["kind"] != _COUNTS]
    yield Finding(
        f"{results.sum()} of {len(results)} published errors and rates are reproduced, each within "
        "the tolerance below.",
        Table(by_kind.reset_index(), _BY_KIND),
        is_headline=True,
    )
    rows = comparison.groupby(["domain", "scheme", "divisions"]).ngroups
    differing = values[values["verdict"] == DIFFERS].groupby("reason")
    by_reason = differing.agg(values=("quantity", "size"), quantities=("quantity", _listed))
    yield Finding(
        f"With unknowns, mesh sizes and steps, {values['reproduced'].sum()} of {len(values)} "
        f"published values are reproduced, on {rows} of the paper's {len(paper_convergence())} "
        "rows." + " The others have a reason only where a run shows one." * bool(len(by_reason)),
        Table(by_reason.reset_index(), _BY_REASON) if len(by_reason) else None,
    )
