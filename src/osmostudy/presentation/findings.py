"""What a report's verdict is made of."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from osmostudy.presentation.table import Table
from osmostudy.records.schemas import CONVERGED


class Finding(NamedTuple):
    """A sentence, with the few numbers behind it. A bare sentence will do too."""

    text: str
    table: Table | None = None
    is_headline: bool = False


type Tables = Mapping[str, pd.DataFrame]
"""Those of a page, by name."""
type Findings = Iterator[Finding | str]


def unfinished(noun: str, tables: Tables, sweeps: Tables) -> Iterator[str]:
    """Of a subject's named cases, and of its sweeps."""
    if (named := tables.get(f"{noun}s")) is not None:
        rows = named.loc[named["status"] != CONVERGED, ["case", "status"]].drop_duplicates()
        yield from (f"{noun.capitalize()} {case}: {status}." for case, status in rows.to_numpy())
    for name, table in sweeps.items():
        if count := (table["status"] != CONVERGED).sum():
            yield (
                f"In the sweep {name}, {count} of {len(table)} rows did not converge; "
                "their status says why."
            )
