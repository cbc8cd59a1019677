"""The folder of one vessel, as DataFrames."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import pandas as pd

from osmostudy.jobs.results import Results
from osmostudy.presentation.table import Table, View
from osmostudy.vessel import records
from osmostudy.vessel.report.tables import COLUMNS, ELEMENT_COLUMNS


@dataclass(frozen=True, repr=False)
class VesselResults(Results):
    summary: pd.DataFrame
    elements: pd.DataFrame
    profile: pd.DataFrame
    folder: Path

    schemas: ClassVar = {
        "summary": records.SUMMARY_SCHEMA,
        "elements": records.ELEMENTS_SCHEMA,
        "profile": records.PROFILE_SCHEMA,
    }
    picture: ClassVar = records.FIGURE

    def tables(self) -> list[Table]:
        return [
            Table(self.elements, View("", ELEMENT_COLUMNS)),
            Table(self.summary, View("", COLUMNS, is_upright=True)),
        ]


read = VesselResults.read
