"""The folder of one spacer, as DataFrames."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import pandas as pd

from osmostudy.jobs.results import Results
from osmostudy.presentation.table import Table, View
from osmostudy.records.schemas import LAWS_SCHEMA
from osmostudy.spacer import records
from osmostudy.spacer.report.tables import CELL_COLUMNS, COLUMNS, LAW_COLUMNS, MEANS_COLUMNS


@dataclass(frozen=True, repr=False)
class SpacerResults(Results):
    summary: pd.DataFrame
    laws: pd.DataFrame
    folder: Path

    schemas: ClassVar = {"summary": records.SUMMARY_SCHEMA, "laws": LAWS_SCHEMA}
    picture: ClassVar = records.LAWS_FIGURE

    def tables(self) -> list[Table]:
        marched = self.summary.dropna(subset="time_step")
        means = [Table(marched, View("", MEANS_COLUMNS))] if len(marched) else []
        laws = [View("", LAW_COLUMNS), View("", CELL_COLUMNS, is_upright=True)]
        points = Table(self.summary, View("", COLUMNS))
        return [points, *means, *(Table(self.laws, view) for view in laws)]


read = SpacerResults.read
