"""The folder of one vessel or plant, as DataFrames."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import pandas as pd

from osmostudy.jobs.results import Results
from osmostudy.presentation.table import Table, View
from osmostudy.vessel import records
from osmostudy.vessel.report.tables import (
    COLUMNS,
    ELEMENT_COLUMNS,
    FIT_COLUMNS,
    STAGE,
    STAGE_COLUMNS,
    fitted_rows,
)


@dataclass(frozen=True, repr=False)
class VesselResults(Results):
    summary: pd.DataFrame
    elements: pd.DataFrame
    profile: pd.DataFrame
    stages: pd.DataFrame
    runs: pd.DataFrame
    folder: Path

    schemas: ClassVar = {
        "summary": records.SUMMARY_SCHEMA,
        "elements": records.ELEMENTS_SCHEMA,
        "profile": records.PROFILE_SCHEMA,
        "stages": records.STAGES_SCHEMA,
        "runs": records.RUNS_SCHEMA,
    }
    optional: ClassVar = "stages", "runs"
    picture: ClassVar = records.FIGURE

    def tables(self) -> list[Table]:
        is_plant, is_fitted = self.stages["vessels"].sum() > 1, not self.runs.empty
        return [
            *[Table(fitted_rows(self.summary), View("", FIT_COLUMNS))] * is_fitted,
            Table(self.elements, View("", (STAGE,) * int(is_plant) + ELEMENT_COLUMNS)),
            *[Table(self.stages, View("", STAGE_COLUMNS))] * int(is_plant),
            Table(self.summary, View("", COLUMNS, is_upright=True)),
        ]


read = VesselResults.read
