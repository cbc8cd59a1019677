"""What the problems show, in sentences computed from their tables."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from osmostudy.presentation.findings import Finding, Findings, Tables
from osmostudy.presentation.sweeps import varied_keys
from osmostudy.presentation.table import Column, Table, View
from osmostudy.problem.records import ROUNDING
from osmostudy.problem.report.convergence import SCHEME, SYMBOLS, detours, scalars_in
from osmostudy.problem.report.problems import finer_divisions, finest_outputs
from osmostudy.problem.report.theory import about_rates
from osmostudy.records.schemas import CONVERGED, FROM_EXACT_FIELDS, UNRESOLVED, UNSTABLE

_SAME_ERROR = 1.01
_GROWTH = Column("growth", "ratio", ".3g")


def verdict(tables: Tables, sweeps: Tables, page: str) -> Findings:
    if "rates" in tables:
        yield from about_rates(tables["rates"])
    for name, table in tables.items():
        if name.startswith("problem-"):
            yield from about_outputs(name.removeprefix("problem-"), table)
            yield from about_finer_solution(name.removeprefix("problem-"), table)
            yield from about_solves(f"the problem {name.removeprefix('problem-')}", table)
    for name, table in sweeps.items():
        yield from about_sweep(name, table)
        for text in about_solves(f"the sweep {name}", table):
            yield Finding(text, section=f"sweep-{name}")


def _has_errors(table: pd.DataFrame) -> bool:
    return bool(table["error_u"].notna().any())


def about_outputs(name: str, table: pd.DataFrame) -> Iterator[Finding]:
    if len(compared := finest_outputs(table).dropna(subset="deviation")):
        outputs, worst = ", ".join(compared["output"].unique()), compared["deviation"].abs().max()
        text = (
            f"In the problem {name}, the finest meshes are at most {worst:.3%} from them in "
            f"{outputs}."
        )
        yield Finding(text, question="How near are the outputs to their references?")


def about_finer_solution(name: str, table: pd.DataFrame) -> Iterator[Finding]:
    """Give the last rates of a problem whose errors are measured against a finer solution."""
    if not (against := finer_divisions(table)):
        return
    fields = {field: SYMBOLS.get(field, field) for field in (*SYMBOLS, *scalars_in(table))}
    for row in table.drop_duplicates("scheme", keep="last").to_dict("records"):
        rates = {symbol: row[f"rate_{field}"] for field, symbol in fields.items()}
        if listed := [
            f"{rate:.2f} for {symbol}" for symbol, rate in rates.items() if pd.notna(rate)
        ]:
            yield Finding(
                f"In the problem {name}, the last rates of {row['scheme']} against the solution at "
                f"N = {against} are {', '.join(listed)}. That solution's own error raises them "
                "above the true ones.",
                question="How fast do the errors fall where there is no exact solution?",
            )


def about_solves(name: str, table: pd.DataFrame) -> Iterator[str]:
    """Report the solves that were not simply made from rest and measured."""
    kinds = {
        "found no solution": ~table["status"].isin([CONVERGED, UNRESOLVED, UNSTABLE]),
        "are unstable, and would not be seen": table["status"].isin([UNSTABLE]),
        "are unresolved, and give no results": table["status"].isin([UNRESOLVED]),
    }
    for what, chosen in (kinds | detours(table)).items():
        if len(rows := table[chosen]):
            schemes = ", ".join(rows["scheme"].unique())
            yield f"In {name}, {len(rows)} of {len(table)} solves {what} ({schemes})."


def about_sweep(name: str, table: pd.DataFrame) -> Iterator[Finding]:
    """Say how each scheme's velocity error changes from a key's first value to its last."""
    key, *others = varied_keys(table)
    if others or table[key].nunique() < 2 or not _has_errors(table):
        return
    finest = table.drop_duplicates(["scheme", key], keep="last")
    by_scheme = finest.set_index(key).groupby("scheme", sort=False)
    changes = pd.DataFrame([_change(rows) | {"scheme": scheme} for scheme, rows in by_scheme])
    first, last = map(_shown, finest[key].iloc[[0, -1]])
    ends = Column("first", f"e(u) at {first}", ".2e"), Column("last", f"at {last}", ".2e")
    text = f"In the sweep {name}, {key} goes from {first} to {last}. {_robustness(changes)}"
    for scheme, rows in by_scheme:
        errors = rows["error_u"]
        if (
            errors.notna().all()
            and _SAME_ERROR * max(errors.min(), ROUNDING) < errors.iloc[[0, -1]].min()
        ):
            gain = errors.iloc[0] / max(errors.min(), ROUNDING)
            text += (
                f" With {scheme} it is least at {_shown(errors.idxmin())}, {gain:.3g} times below "
                "the first."
            )
    yield Finding(text, question=f"How does the velocity's error depend on {key}?")
    view = View("", (SCHEME, *ends, _GROWTH, Column("note", "note", omitted_if="")))
    yield Finding(text, Table(changes, view), section=f"sweep-{name}")


def _change(rows: pd.DataFrame) -> dict[str, Any]:
    errors, note = rows["error_u"], ""
    first, last = errors.iloc[[0, -1]]
    if errors.isna().any():
        note = f"no solution at {_shown(errors.isna().idxmax())}"
    elif "start" in rows and (helped := rows["start"] == FROM_EXACT_FIELDS).any():
        note = f"at {_shown(helped.idxmax())} only from the exact fields"
    elif min(first, last) <= ROUNDING:
        note = "exact but for rounding" + (" at one end" if max(first, last) > ROUNDING else "")
    growth = last / first if first > ROUNDING and last > ROUNDING else None
    return {"first": first, "last": last, "growth": growth, "note": note}


def _robustness(changes: pd.DataFrame) -> str:
    """Compare the schemes that solve every point by themselves."""
    growth = changes[changes["note"] == ""].set_index("scheme")["growth"].astype(float)
    is_same = growth.between(1 / _SAME_ERROR, _SAME_ERROR)
    clauses = [f"does not change with {', '.join(growth.index[is_same])}"] if is_same.any() else []
    changed = growth[~is_same].sort_values()
    for scheme in dict.fromkeys([*changed.index[:1], *changed.index[-1:]]):
        factor = changed[scheme]
        way = "grows" if factor > 1 else "falls"
        clauses.append(f"{way} {max(factor, 1 / factor):.3g}-fold with {scheme}")
    if not clauses:
        return "No scheme's errors can be compared over all of that."
    sentences = [f"The velocity's error {'; it '.join(clauses)}."]
    if len(changed) > 2:
        sentences.append(f"The ratios of {', '.join(changed.index[1:-1])} lie between these.")
    noted = changes[changes["note"] != ""].groupby("note", sort=False)["scheme"]
    if left_out := [f"{', '.join(schemes)} ({note})" for note, schemes in noted]:
        sentences.append(f"Not compared: {'; '.join(left_out)}.")
    return " ".join(sentences)


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
