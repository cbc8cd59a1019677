"""What a report's verdict is made of."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from osmostudy.presentation.table import Table
from osmostudy.records.schemas import CONVERGED

_ROUNDING = 1e-7  # relative: what the solvers' own tolerances leave


class Finding(NamedTuple):
    """A sentence, with the few numbers behind it. A bare sentence will do too."""

    text: str
    table: Table | None = None
    is_headline: bool = False
    question: str | None = None
    """The question that it answers, as a heading in the report's summary."""
    section: str | None = None
    """The anchor of the section in which it stands, if not in the summary."""
    figure: tuple[str, str] | None = None
    """The name and the caption of a figure that goes with it."""


type Tables = Mapping[str, pd.DataFrame]
"""The tables of a page, by name."""
type Findings = Iterator[Finding | str]


def unfinished(noun: str, tables: Tables, sweeps: Tables) -> Iterator[str]:
    """Name what is not converged among a subject's cases and its sweeps."""
    if (named := tables.get(f"{noun}s")) is not None:
        rows = named.loc[named["status"] != CONVERGED, ["case", "status"]].drop_duplicates()
        yield from (f"{noun.capitalize()} {case}: {status}." for case, status in rows.to_numpy())
    for name, table in sweeps.items():
        if count := (table["status"] != CONVERGED).sum():
            share = f"{count} of {len(table)} rows"
            yield f"In the sweep {name}, {share} are not converged; their status says why."


def leaders(values: pd.Series, errors: pd.Series, *, is_more_better: bool) -> list[str]:
    """Return the best, and then all that it does not beat by more than both relative `errors`."""
    ranked = values.sort_values(ascending=not is_more_better, kind="stable")
    bars = ranked.abs() * (errors[ranked.index].fillna(0) + _ROUNDING)
    return list(ranked.index[(ranked - ranked.iloc[0]).abs() <= bars + bars.iloc[0]])
