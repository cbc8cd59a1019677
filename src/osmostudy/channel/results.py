"""The folder of one channel, as DataFrames."""

from pathlib import Path
from typing import ClassVar

import pandas as pd

from osmostudy.channel import records
from osmostudy.channel.report.tables import RUNS_VIEW, SUMMARY_VIEW
from osmostudy.errors import InputError
from osmostudy.jobs.results import Results
from osmostudy.measurements.records import RUNS_FIGURE
from osmostudy.measurements.report.tables import RUNS_CAPTION, fit_sentence, fit_table
from osmostudy.presentation.table import Table
from osmostudy.presentation.units import with_error


class ChannelResults(Results):
    """What `simulate` found."""

    membrane: pd.DataFrame
    runs: pd.DataFrame

    schemas: ClassVar = {
        "summary": records.SUMMARY_SCHEMA,
        "membrane": records.MEMBRANE_SCHEMA,
        "runs": records.RUNS_SCHEMA,
    }
    optional: ClassVar = ("runs",)
    picture: ClassVar = records.MEMBRANE_FIGURE
    captions: ClassVar = {
        records.MEMBRANE_FIGURE: "Along the membrane. Each pressure is over that of its outlet.",
        records.FIELDS_FIGURE: "The fields: in the channel if it is 2D, and else on its membrane.",
        RUNS_FIGURE: RUNS_CAPTION,
    }

    def tables(self) -> list[Table]:
        fit = [Table(self.runs, RUNS_VIEW), fit_table(self.summary)] if len(self.runs) else []
        return [*fit, Table(self.summary, SUMMARY_VIEW)]

    def answer(self) -> list[str]:
        row = self.summary.iloc[0]
        if self.is_withheld:
            return self._no_answer()
        flux, salt, drop = (
            with_error(name, row[name], row["estimated_error"])
            for name in ("mean_permeate_velocity", "mean_salt_flux", "pressure_drop")
        )
        found = f"The mean flux is {flux}, and the pressure drop {drop}."
        if not pd.isna(row["other_pressure_drop"]):
            found = (
                f"From the first stream to the other, the mean flux of water is {flux}, and that "
                f"of salt {salt}. The first stream's pressure drop is {drop}."
            )
        trust = (
            "Too few meshes were solved to estimate the error, so it is unknown."
            if pd.isna(row["estimated_error"])
            else "Each ± is the estimated error of the numerics, and no bound."
        )
        model = "The model is of a laminar, steady flow, without fouling or buoyancy."
        if len(self.runs):
            solved = f"The operating point is solved with that membrane, taken as exact. {found}"
            return [fit_sentence(row), solved, f"{trust} {model}"]
        return [found, f"{trust} {model}"]


def read(record: Path) -> ChannelResults:
    results = ChannelResults(record)
    if results.membrane["created"].ne(results.summary["created"][0]).any():
        raise InputError(f"{record.parent}: holds files of two different runs; run the case again")
    return results
