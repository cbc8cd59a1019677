"""The folder of one vessel or plant, as DataFrames."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import pandas as pd

from osmostudy.jobs.results import Results
from osmostudy.presentation.table import Table, View
from osmostudy.vessel import records
from osmostudy.vessel.report import tables as views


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
        parts = [Table(self.elements, View("", views.ELEMENT_COLUMNS))]
        if self.stages["vessels"].sum() > 1:
            by_stage = View("", (views.STAGE, *views.ELEMENT_COLUMNS))
            parts = [
                Table(self.elements, by_stage),
                Table(self.stages, View("", views.STAGE_COLUMNS)),
            ]
        fit = (
            [Table(views.fitted_rows(self.summary), View("", views.FIT_COLUMNS))]
            if len(self.runs)
            else []
        )
        return [*fit, *parts, Table(self.summary, View("", views.COLUMNS, is_upright=True))]


read = VesselResults.read
