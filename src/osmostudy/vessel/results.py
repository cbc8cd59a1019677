"""The folder of one vessel or plant, as DataFrames."""

from typing import ClassVar

import pandas as pd

from osmostudy.jobs.results import Results
from osmostudy.measurements.records import RUNS_FIGURE
from osmostudy.measurements.report.tables import RUNS_CAPTION, fit_sentence, fit_table
from osmostudy.presentation.table import Table, View
from osmostudy.presentation.units import with_error
from osmostudy.vessel import records
from osmostudy.vessel.report import tables as views

_MODEL = (
    "The model is a plug flow with a film of salt, without fouling or scaling. Its own error is "
    "in no ±: the manual's Verification compares it with a measured element and with a maker's "
    "projections, and finds it much better in flow than in salt."
)


class VesselResults(Results):
    elements: pd.DataFrame
    profile: pd.DataFrame
    stages: pd.DataFrame
    runs: pd.DataFrame

    schemas: ClassVar = {
        "summary": records.SUMMARY_SCHEMA,
        "elements": records.ELEMENTS_SCHEMA,
        "profile": records.PROFILE_SCHEMA,
        "stages": records.STAGES_SCHEMA,
        "runs": records.RUNS_SCHEMA,
    }
    optional: ClassVar = "stages", "runs"
    picture: ClassVar = records.FIGURE
    captions: ClassVar = {
        records.FIGURE: "Along the feed's way. Grey lines part elements, and dark ones stages.",
        RUNS_FIGURE: RUNS_CAPTION,
    }

    def tables(self) -> list[Table]:
        parts = [Table(self.elements, View("Each element", views.ELEMENT_COLUMNS))]
        if self.stages["vessels"].sum() > 1:
            parts = [
                Table(self.elements, View("Each element", (views.STAGE, *views.ELEMENT_COLUMNS))),
                Table(self.stages, View("Each stage", views.STAGE_COLUMNS)),
            ]
        fit = [fit_table(self.summary, "A, with any flow factor")] if len(self.runs) else []
        columns = (*(() if fit else views.MEMBRANE_COLUMNS), *views.COLUMNS)
        whole = Table(self.summary, View("In all", columns, is_upright=True))
        return [*fit, *([] if self.is_withheld else parts), whole]

    def answer(self) -> list[str]:
        if self.is_withheld:
            return self._no_answer()
        row = self.summary.iloc[0]
        phrases = {
            "pressure": "At {}",
            "permeate_flow": ", the permeate is {}",
            "permeate_concentration": " with {} of salt",
            "specific_energy": ", for {}",
            "pressure_drop": ". The pressure drop is {}",
        }
        found = (
            text.format(with_error(name, row[name], row[f"{name}_error"]))
            for name, text in phrases.items()
            if not pd.isna(row[name])
        )
        trust = (
            "These have no error bars, as none is known for the spacer's laws at this flow."
            if pd.isna(row["permeate_flow_error"])
            else "Each ± is what the error of the computed spacer can change."
        )
        fit = [fit_sentence(row)] if len(self.runs) else []
        return [f"{''.join(found)}.", f"{trust} {_MODEL}", *fit]


read = VesselResults
