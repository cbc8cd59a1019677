"""The folder of one spacer, as DataFrames."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar

import pandas as pd

from osmostudy.jobs.results import Results
from osmostudy.presentation.table import Table, View, errors_in
from osmostudy.presentation.units import with_error
from osmostudy.records.schemas import LAWS_SCHEMA
from osmostudy.spacer import records
from osmostudy.spacer.report.tables import CELL_COLUMNS, COLUMNS, LAW_COLUMNS, MEANS_COLUMNS

_MODEL = (
    "G is the pressure lost in each metre, and k says how fast salt is carried away from the "
    "membrane. Each ± is the estimated error of the numerics, and no bound. One cell stands for "
    "the whole leaf, without fouling, and without a spacer's dents in the membrane."
)


@dataclass(frozen=True, repr=False)
class SpacerResults(Results):
    summary: pd.DataFrame
    laws: pd.DataFrame
    folder: Path

    schemas: ClassVar = {"summary": records.SUMMARY_SCHEMA, "laws": LAWS_SCHEMA}
    picture: ClassVar = records.LAWS_FIGURE
    captions: ClassVar = {
        records.NET_FIGURE: "The spacer.",
        records.MEMBRANE_FIGURE: "Local mass transfer and wall shear on both membranes.",
        records.LAWS_FIGURE: "Its laws beside published ones. Each is dotted outside its range.",
        records.HISTORY_FIGURE: "Friction against time, at each velocity above the onset.",
        records.MEANS_FIGURE: "The mean over time, beside that of the unstable steady flow.",
        records.SOLID_FIGURE: "The solid of the CAD file, as it was understood.",
    }

    def tables(self) -> list[Table]:
        marched = self.summary.dropna(subset="time_step")
        means = [Table(marched, View("Means over time", MEANS_COLUMNS))] if len(marched) else []
        laws = [View("Fitted laws", LAW_COLUMNS), View("The cell", CELL_COLUMNS, is_upright=True)]
        points = Table(self.summary, View("Each velocity", COLUMNS))
        return [points, *means, *(Table(self.laws, view) for view in laws)]

    def answer(self) -> list[str]:
        solved = self.summary.dropna(subset="mass_transfer_coefficient")
        G, k = (
            map(partial(with_error, name), solved[name], errors_in(solved, name))
            for name in ("pressure_gradient", "mass_transfer_coefficient")
        )
        speeds = (with_error("superficial_velocity", U) for U in solved["superficial_velocity"])
        each = [f"At {U}, G is {g} and k is {c}." for U, g, c in zip(speeds, G, k, strict=True)]
        return [" ".join(dict.fromkeys(each[:1] + each[-1:])) or "No velocity was solved.", _MODEL]


read = SpacerResults.read
