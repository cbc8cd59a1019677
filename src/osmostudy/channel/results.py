"""The folder of one channel, as DataFrames."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import pandas as pd

from osmostudy.channel import records
from osmostudy.channel.report.tables import SUMMARY_VIEW
from osmostudy.errors import InputError
from osmostudy.jobs.results import Results
from osmostudy.presentation.table import Table


@dataclass(frozen=True, repr=False)
class ChannelResults(Results):
    """What `simulate` found. In a notebook it shows its main numbers, warnings and profiles.

    Attributes:
        summary: A DataFrame of one row, in SI units, with the mean flux and the pressure drop.
        membrane: A DataFrame with a row for each point along the membrane, in SI units.
        folder: Where the files are.
        warnings: Each reason to doubt the numbers, as a list of sentences.

    Example:
        results = osmostudy.read_results("channel")
        results.membrane.plot(x="x", y="concentration")
    """

    summary: pd.DataFrame
    membrane: pd.DataFrame
    folder: Path

    schemas: ClassVar = {"summary": records.SUMMARY_SCHEMA, "membrane": records.MEMBRANE_SCHEMA}
    picture: ClassVar = records.MEMBRANE_FIGURE

    def tables(self) -> list[Table]:
        return [Table(self.summary, SUMMARY_VIEW)]


def read(record: Path) -> ChannelResults:
    results = ChannelResults.read(record)
    if results.membrane["created"].ne(results.summary["created"][0]).any():
        raise InputError(f"{record.parent}: holds files of two different runs; run the case again")
    return results
