"""How the tables of a user's problems and sweeps are shown."""

from collections.abc import Iterable, Iterator

import pandas as pd

from osmostudy.presentation.latex import GREEK, latex_text
from osmostudy.presentation.table import Column, View, columns
from osmostudy.problem.records import output_columns, scalar_columns
from osmostudy.problem.report.convergence import (
    ERRORS_AND_RATES,
    HOW_IT_WENT,
    SCHEME,
    VIEW,
    outputs_in,
    scalars_in,
)
from osmostudy.problem.report.limits import TOO_FEW
from osmostudy.records.schemas import STEADY_PREFIX

_DIVISIONS, _UNKNOWNS, _H, _STEPS, _DIVERGENCE, _INF_SUP, _AGAINST = columns(
    "divisions dofs h newton_iterations divergence inf_sup against"
)
_IN_L2 = columns("error_u_l2 rate_u_l2 error_theta_l2 rate_theta_l2")
_OF_THETA = columns(*scalar_columns("theta"))
_ESTIMATE = columns("estimate rate_estimate effectivity")
_WHY = "no limit, as"
OUTPUTS_VIEW = View(
    "Each output on the finest mesh",
    (
        Column("output", "output"),
        SCHEME,
        _UNKNOWNS,
        Column("value", "value", ".7g"),
        Column("rate", "observed rate", ".2f"),
        Column("extrapolated", "extrapolated", ".7g"),
        Column("no_limit", _WHY, omitted_if=""),
        Column("reference", "reference", ".7g", omitted_if=""),
        Column("deviation", "value from reference", "+.3%", omitted_if=""),
    ),
)


def _with_values(columns: Iterable[Column], table: pd.DataFrame) -> tuple[Column, ...]:
    return tuple(c for c in columns if c.name in table and table[c.name].notna().any())


def _of_outputs(table: pd.DataFrame) -> Iterator[Column]:
    for name, rate, limit, why, reference in map(output_columns, outputs_in(table)):
        yield from (
            Column(name, name, ".6g"),
            Column(rate, "rate", ".2f"),
            Column(limit, "limit", ".6g"),
            Column(reference, "reference", ".7g"),
            Column(why, _WHY, omitted_if=TOO_FEW),
        )


def _of_stability(table: pd.DataFrame) -> tuple[Column, ...]:
    """Return the growth rate, and the outputs of any solutions that would not be seen."""
    steady = (Column(STEADY_PREFIX + name, f"steady {name}", ".6g") for name in outputs_in(table))
    return _with_values((Column("growth_rate", "growth rate", "+.3g"), *steady), table)


def _of_scalars(table: pd.DataFrame, *, in_l2: bool) -> Iterator[Column]:
    """Yield each further scalar's error and rate in one norm. They are shown as θ's are."""
    part = slice(2, 4) if in_l2 else slice(2)
    for name in scalars_in(table):
        for own, like in zip(scalar_columns(name)[part], _OF_THETA[part], strict=True):
            latex = str(like.latex).replace(r"\theta", rf"\mbox{{{latex_text(name)}}}")
            yield like._replace(name=own, header=like.header.replace("θ", name), latex=latex)


def _in_l2(table: pd.DataFrame) -> tuple[Column, ...]:
    return (*_IN_L2, *_of_scalars(table, in_l2=True))


def is_adapted(table: pd.DataFrame) -> bool:
    return "refinements" in table and bool(table["refinements"].notna().any())


def further_columns(table: pd.DataFrame) -> tuple[Column, ...]:
    """Return the columns that the paper's tables lack, if these rows have values in them."""
    asked = *_of_scalars(table, in_l2=False), _AGAINST, *_of_outputs(table), _INF_SUP
    return _with_values((*asked, *_in_l2(table), *_ESTIMATE), table) + _of_stability(table)


def _results(table: pd.DataFrame) -> tuple[Column, ...]:
    """Return the errors, and what the problem or its entry has asked for."""
    asked = [*_of_outputs(table), _INF_SUP, *(_ESTIMATE[::2] if is_adapted(table) else ())]
    return _with_values((*ERRORS_AND_RATES, *_of_scalars(table, in_l2=False), *asked), table)


def _in_print(table: pd.DataFrame) -> tuple[Column, ...]:
    """Return the results that are numbers, as a paper's page has no room for the reasons."""
    return tuple(column for column in _results(table) if column.style)


def finer_divisions(table: pd.DataFrame) -> int | None:
    """Return the N of the finer solution that the table's errors are measured against, if any."""
    return int(table["against"].max()) if _with_values([_AGAINST], table) else None


def _title(table: pd.DataFrame) -> str:
    if table["error_u"].isna().all():
        return "The results on each mesh"
    against = finer_divisions(table)
    return "Errors e and rates r" + (f", against the solution at N = {against}" if against else "")


def problem_view(table: pd.DataFrame, _: object = None) -> View:
    sizes = (_UNKNOWNS,) if is_adapted(table) else (_UNKNOWNS, _H)
    return View(
        _title(table),
        (*sizes, *_results(table), _STEPS, _DIVERGENCE, *_of_stability(table), *HOW_IT_WENT),
        group_by=VIEW.group_by,
        in_print=(*sizes, *_in_print(table), _STEPS),
        others=(_DIVISIONS, *VIEW.columns, *further_columns(table)),
    )


def further_view(table: pd.DataFrame) -> View:
    return View(
        "", (_UNKNOWNS, *_with_values((*_in_l2(table), *_ESTIMATE), table)), group_by=("scheme",)
    )


def _symbol(key: str) -> str:
    """Return the last part of a dotted key in LaTeX, as a Greek letter if it names one."""
    name = key.rpartition(".")[2]
    return latex_text(next((sign for sign, spelt in GREEK.items() if spelt == name), name))


def sweep_view(table: pd.DataFrame, keys: Iterable[Column]) -> View:
    keys = [key._replace(latex=_symbol(key.name)) for key in keys]
    mesh = _UNKNOWNS if is_adapted(table) else _DIVISIONS
    if_several = [SCHEME] if table["scheme"].nunique() > 1 else []
    against = finer_divisions(table)
    return View(
        "Sweep" + (f", with errors against the solution at N = {against}" if against else ""),
        (
            *keys,
            SCHEME,
            mesh,
            _STEPS,
            *_results(table),
            _DIVERGENCE,
            *_of_stability(table),
            *HOW_IT_WENT,
        ),
        in_print=(*keys, *if_several, mesh, *_in_print(table)),
        others=(_DIVISIONS, *VIEW.columns, *further_columns(table)),
    )


def finest_outputs(table: pd.DataFrame) -> pd.DataFrame:
    finest = table.drop_duplicates("scheme", keep="last").to_dict("records")
    rows = [
        (
            name,
            row["scheme"],
            row["dofs"],
            *map(row.get, output_columns(name)[:-1]),
            output.get("reference"),
        )
        for name, output in outputs_in(table).items()
        for row in finest
    ]
    frame = pd.DataFrame(rows, columns=[column.name for column in OUTPUTS_VIEW.columns[:-1]])
    reference = frame["reference"].astype(float)
    return frame.assign(deviation=frame["value"] / reference.where(reference != 0) - 1)
