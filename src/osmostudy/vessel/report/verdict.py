"""Which spacer is best in a vessel, in sentences computed from their table."""

from collections.abc import Iterator

import pandas as pd

from osmostudy.presentation.findings import Findings, Tables, leaders, unfinished
from osmostudy.presentation.table import Column, errors_in
from osmostudy.vessel.report.tables import ENERGY, FLOW, SALT, differ_in_water

_WINS = {
    FLOW.name: ("gives the most water", "water"),
    ENERGY.name: ("needs the least energy", "energy"),
    SALT.name: ("gives the purest permeate", "the permeate's salt"),
}


def verdict(tables: Tables, sweeps: Tables, page: str) -> Findings:
    if page == "design":  # elsewhere the vessels differ in more than their spacer
        yield from findings(tables["vessels"])
    yield from unfinished("vessel", tables, sweeps)


def findings(design: pd.DataFrame) -> Iterator[str]:
    solved = design.dropna(subset=[FLOW.name, ENERGY.name]).set_index("case")
    if unknown := list(solved.index[errors_in(solved, ENERGY.name).isna()]):
        yield (
            f"No winner is named, as no error is known for {', '.join(unknown)}. An error needs a "
            "computed spacer, whose velocities span those in the vessel."
        )
    if unknown or len(solved) < 2:
        return
    matters = {FLOW: differ_in_water(solved), ENERGY: True, SALT: (solved[SALT.name] > 0).all()}
    judged = [column for column in matters if matters[column]]
    best = [_leaders(solved, column) for column in judged]
    if all(len(names) == 1 and names == best[0] for names in best):
        *wins, last = (_WINS[column.name][0] for column in judged)
        yield f"{best[0][0]} {', '.join(wins)}{' and ' if wins else ''}{last}."
    else:
        each = zip(best, judged, strict=True)
        yield " ".join(f"{_headline(names, len(solved), *_WINS[c.name])}." for names, c in each)
    if FLOW not in judged:
        yield f"In {FLOW.header}, all have {FLOW.show(solved[FLOW.name].iloc[0])}."
    yield from (_lead(solved, names, column) for names, column in zip(best, judged, strict=True))
    if warned := list(solved.index[solved["warnings"] != ""]):
        yield f"The error bars do not cover what the warnings say of {', '.join(warned)}."


def _leaders(solved: pd.DataFrame, column: Column) -> list[str]:
    values, errors = solved[column.name], errors_in(solved, column.name)
    return leaders(values, errors, is_more_better=column is FLOW)


def _headline(best: list[str], count: int, wins: str, quantity: str) -> str:
    if len(best) == 1:
        return f"{best[0]} {wins}"
    if len(best) == count:
        return f"In {quantity}, the vessels do not differ beyond their error bars"
    return f"In {quantity}, {' and '.join(sorted(best))} lead, and cannot be told apart"


def _lead(solved: pd.DataFrame, best: list[str], column: Column) -> str:
    values, first = solved[column.name], best[0]
    gaps = (values / values[first] - 1).abs()
    if gaps.max() < 1e-6:
        return f"In {column.header}, all have {column.show(values[first])}."
    verdicts = [
        f"{phrase} {', '.join(f'{name} ({gaps[name]:.2%})' for name in names)}"
        for phrase, names in (
            ("exceeds the error bars against", [name for name in gaps.index if name not in best]),
            ("is within the error bars against", best[1:]),
        )
        if names
    ]
    bar = values[first] * errors_in(solved, column.name)[first] / column.unit
    return (
        f"In {column.header}, {first} has {column.show(values[first])}"
        f" ± {bar:.2g}. Its lead {', and '.join(verdicts)}."
    )
