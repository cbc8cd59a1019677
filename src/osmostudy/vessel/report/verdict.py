"""Which spacer is best in a vessel, in sentences computed from their table."""

from collections.abc import Iterator

import pandas as pd

from osmostudy.presentation.findings import Findings, Tables, unfinished
from osmostudy.presentation.ranking import leaders
from osmostudy.presentation.table import Column
from osmostudy.vessel.report.tables import ENERGY, FLOW


def verdict(tables: Tables, sweeps: Tables, page: str) -> Findings:
    if page == "design":  # elsewhere the vessels differ in more than their spacer
        yield from findings(tables["vessels"])
    yield from unfinished("vessel", tables, sweeps)


def findings(design: pd.DataFrame) -> Iterator[str]:
    solved = design.dropna(subset=[FLOW.name, ENERGY.name]).set_index("case")
    if len(solved) < 2:
        return
    wettest, cheapest = _leaders(solved, FLOW), _leaders(solved, ENERGY)
    if len(wettest) == 1 and wettest == cheapest:
        yield f"{wettest[0]} gives the most water for the least energy."
    else:
        water = _headline(wettest, len(solved), "gives the most water", "water")
        energy = _headline(cheapest, len(solved), "needs the least energy", "energy")
        yield f"{water}. {energy}."
    yield _lead(solved, wettest, FLOW)
    yield _lead(solved, cheapest, ENERGY)
    if unknown := list(solved.index[solved[f"{FLOW.name}_error"].isna()]):
        yield f"No error is known for {', '.join(unknown)}, so no lead over that is certain."
    if warned := list(solved.index[solved["warnings"] != ""]):
        yield f"The error bars do not cover what the warnings say of {', '.join(warned)}."


def _leaders(solved: pd.DataFrame, column: Column) -> list[str]:
    errors = solved[f"{column.name}_error"]
    return leaders(solved[column.name], errors, is_more_better=column is FLOW)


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
    bar = values[first] * solved[f"{column.name}_error"][first] / column.unit
    return (
        f"In {column.header}, {first} has {column.show(values[first])}"
        f"{f' ± {bar:.2g}' if bar >= 0 else ''}. Its lead {', and '.join(verdicts)}."
    )
