"""The folder of results of one channel."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from osmostudy.errors import InputError
from osmostudy.records import parquet, schemas

if TYPE_CHECKING:
    import pandas as pd

SUMMARY, MEMBRANE, FIELDS = "summary.parquet", "membrane.parquet", "fields.vtu"
FIELDS_FIGURE, MEMBRANE_FIGURE = "fields.png", "membrane.png"


@dataclass(frozen=True)
class Results:
    """What `simulate` found, in SI units."""

    summary: "pd.DataFrame"
    """One row."""
    membrane: "pd.DataFrame"
    """The profiles along the membrane."""
    folder: Path


def read_results(folder: str | Path) -> Results:
    """Open the folder that `simulate` wrote."""
    folder = Path(folder)
    summary = parquet.read([folder / SUMMARY], schemas.SUMMARY)
    membrane = parquet.read([folder / MEMBRANE], schemas.MEMBRANE)
    if summary["created"][0] != membrane["created"][0]:
        raise InputError(f"{folder}: holds files of two different runs; run the case again")
    return Results(summary, membrane, folder)
