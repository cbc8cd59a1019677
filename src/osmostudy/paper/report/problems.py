"""How the tables of a user's problems and sweeps are shown, and what their own schemes are."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.schemes import ELEMENT_KEYS, Scheme
from osmostudy.paper import published
from osmostudy.paper.records import output_columns
from osmostudy.paper.report.convergence import ERRORS_AND_RATES, HOW_IT_WENT, VIEW, outputs_in
from osmostudy.presentation.findings import Tables
from osmostudy.presentation.formats import GREEK, latex_text
from osmostudy.presentation.table import Column, View

_DIVISIONS, _STEPS = (
    Column("divisions", "N", ".0f", "$N$"),
    Column("newton_iterations", "steps", ".0f"),
)
_IN_L2 = (
    Column("error_u_l2", "e₀(u)", ".2e", "$e_0(u)$"),
    Column("rate_u_l2", "r₀(u)", ".2f", "$r_0(u)$"),
    Column("error_theta_l2", "e₀(θ)", ".2e", r"$e_0(\theta)$"),
    Column("rate_theta_l2", "r₀(θ)", ".2f", r"$r_0(\theta)$"),
)
_ESTIMATE = (
    Column("estimate", "estimate η", ".2e", r"$\eta$"),
    Column("rate_estimate", "r(η)", ".2f", r"$r(\eta)$"),
    Column("effectivity", "effectivity", ".2f"),
)
_INF_SUP = Column("inf_sup", "inf-sup β", ".5f", r"$\beta_h$")
OUTPUTS_VIEW = View(
    "Each output on the finest mesh",
    (
        Column("output", "output"),
        Column("scheme", "scheme"),
        Column("dofs", "unknowns", ".0f"),
        Column("value", "value", ".7g"),
        Column("rate", "observed rate", ".2f"),
        Column("extrapolated", "extrapolated", ".7g"),
        Column("reference", "reference", ".7g", omitted_if=""),
        Column("deviation", "value from reference", "+.3%", omitted_if=""),
    ),
)


def _with_values(columns: Iterable[Column], table: pd.DataFrame) -> tuple[Column, ...]:
    return tuple(c for c in columns if c.name in table and table[c.name].notna().any())


def _of_outputs(table: pd.DataFrame) -> Iterator[Column]:
    for name, rate, limit in map(output_columns, outputs_in(table)):
        yield from (
            Column(name, name, ".6g"),
            Column(rate, "rate", ".2f"),
            Column(limit, "limit", ".6g"),
        )


def is_adapted(table: pd.DataFrame) -> bool:
    return "refinements" in table and bool(table["refinements"].notna().any())


def further_columns(table: pd.DataFrame) -> tuple[Column, ...]:
    """Return the columns that the paper's tables lack, if these rows have values in them."""
    return _with_values((*_of_outputs(table), _INF_SUP, *_IN_L2, *_ESTIMATE), table)


def _results(table: pd.DataFrame) -> tuple[Column, ...]:
    """Return the errors, and what the problem or its entry has asked for."""
    asked = [*_of_outputs(table), _INF_SUP, *(_ESTIMATE[::2] if is_adapted(table) else ())]
    return _with_values((*ERRORS_AND_RATES, *asked), table)


def problem_view(table: pd.DataFrame, _: object = None) -> View:
    sizes = VIEW.columns[: 1 if is_adapted(table) else 2]
    return View(
        "Errors e and rates r" if table["error_u"].notna().any() else "The results on each mesh",
        (*sizes, *_results(table), *VIEW.columns[-len(HOW_IT_WENT) - 2 :]),
        group_by=VIEW.group_by,
        in_print=(*sizes, *_results(table), _STEPS),
        others=(_DIVISIONS, *VIEW.columns, *further_columns(table)),
    )


def further_view(table: pd.DataFrame) -> View:
    return View(
        "", (VIEW.columns[0], *_with_values((*_IN_L2, *_ESTIMATE), table)), group_by=("scheme",)
    )


def _symbol(key: str) -> str:
    """Return the last part of a dotted key in LaTeX, as a Greek letter if it names one."""
    name = key.rpartition(".")[2]
    return latex_text(next((sign for sign, spelt in GREEK.items() if spelt == name), name))


def sweep_view(table: pd.DataFrame, keys: Iterable[Column]) -> View:
    keys = [key._replace(latex=_symbol(key.name)) for key in keys]
    mesh = VIEW.columns[0] if is_adapted(table) else _DIVISIONS
    named = (*keys, Column("scheme", "scheme"), mesh, _STEPS)
    return View(
        "Sweep",
        (*named, *_results(table), *VIEW.columns[-len(HOW_IT_WENT) - 1 :]),
        in_print=(
            *(named if table["scheme"].nunique() > 1 else (*named[:-3], *named[-2:]))[:-1],
            *_results(table),
        ),
        others=(_DIVISIONS, *VIEW.columns, *further_columns(table)),
    )


def finest_outputs(table: pd.DataFrame) -> pd.DataFrame:
    finest = table.drop_duplicates("scheme", keep="last").to_dict("records")
    rows = [
        (
            name,
            row["scheme"],
            row["dofs"],
            *(row[c] for c in output_columns(name)),
            output.get("reference"),
        )
        for name, output in outputs_in(table).items()
        for row in finest
    ]
    frame = pd.DataFrame(rows, columns=[column.name for column in OUTPUTS_VIEW.columns[:-1]])
    reference = frame["reference"].astype(float)
    return frame.assign(deviation=frame["value"] / reference.where(reference != 0) - 1)


def own_schemes(tables: Tables) -> dict[str, list[str]]:
    """Describe each scheme that is not the catalogue's, in a few sentences."""
    versions: dict[str, list[dict[str, Any]]] = {}
    for name, table in tables.items():
        if name in ("convergence_as_published", *published.TABLES) or not {
            "inputs",
            "error_u",
        } <= set(table):
            continue
        for text in table["inputs"].dropna().unique():
            scheme = Scheme(**json.loads(text)["scheme"])
            known = CATALOGUE.get(scheme.name)
            if not known or scheme not in (known, known.in_3d()):
                versions.setdefault(scheme.name, []).append(
                    dict(scheme) | {f"parameters.{k}": v for k, v in scheme.parameters.items()}
                )
    return {name: list(_sentences(each)) for name, each in versions.items()}


def _sentences(versions: list[dict[str, Any]]) -> Iterator[str]:
    def values(key: str) -> str:
        each = dict.fromkeys(version.get(key) for version in versions)
        return " or ".join(
            "none"
            if v is None
            else f"{v:g}"
            if isinstance(v, float)
            else str(v).lower()
            if isinstance(v, bool)
            else v
            for v in each
        )

    yield f"Elements: {', '.join(f'{key} {values(key)}' for key in ELEMENT_KEYS)}."
    defaults = {key: field.default for key, field in Scheme.model_fields.items()}
    keys = dict.fromkeys(key for version in versions for key in version)
    options = [
        f"{key.removeprefix('parameters.')} = {values(key)}"
        for key in keys
        if key not in ("name", "terms", "parameters", *ELEMENT_KEYS)
        and any(version.get(key) != defaults.get(key) for version in versions)
    ]
    if options:
        yield f"Values: {', '.join(options)}."
    for term in dict.fromkeys(term for version in versions for term in version["terms"]):
        yield f"Its own term {term}{f': {term.about}' if term.about else '.'}"
