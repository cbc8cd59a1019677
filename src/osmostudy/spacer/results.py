"""The folder of one spacer, as DataFrames."""

from functools import partial
from typing import ClassVar

import pandas as pd

from osmostudy.jobs.results import Results
from osmostudy.presentation.table import Table, View, errors_in
from osmostudy.presentation.units import with_error
from osmostudy.records.schemas import LAWS_SCHEMA, UNRESOLVED
from osmostudy.spacer import records
from osmostudy.spacer.report import tables as views

_MODEL = (
    "G is the pressure lost in each metre, and k says how fast salt is carried away from the "
    "membrane. Each ± is the estimated error of the numerics, and no bound. One cell stands for "
    "the whole leaf, without fouling, and without a spacer's dents in the membrane."
)


class SpacerResults(Results):
    laws: pd.DataFrame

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
        rows = self.summary
        withheld = rows[rows["sherwood"].isna() & rows["steady_pressure_gradient"].notna()]
        tables = [
            Table(rows, View("Each velocity", views.COLUMNS)),
            Table(rows.dropna(subset="time_step"), View("Means over time", views.MEANS_COLUMNS)),
            Table(withheld, View("Steady flows that are not to be used", views.STEADY_COLUMNS)),
            Table(self.laws, View("Fitted laws", views.LAW_COLUMNS)),
            Table(
                rows.dropna(subset="porosity"),
                View("The cell", views.CELL_COLUMNS, is_upright=True),
            ),
        ]
        return [table for table in tables if len(table.frame)]

    def answer(self) -> list[str]:
        is_unstable = views.is_unobserved(self.summary)
        solved = self.summary[~is_unstable].dropna(subset="mass_transfer_coefficient")
        G, k = (
            map(partial(with_error, name), solved[name], errors_in(solved, name))
            for name in ("pressure_gradient", "mass_transfer_coefficient")
        )
        speeds = map(_speed, solved["superficial_velocity"])
        each = [f"At {U}, G is {g} and k is {c}." for U, g, c in zip(speeds, G, k, strict=True)]
        sentences = list(dict.fromkeys(each[:1] + each[-1:]))
        if solved["above_onset"].isna().any():
            sentences.append("That holds only if the flow does not oscillate, which is unchecked.")
        reasons = {
            "the steady flow is unstable, and the real one oscillates": is_unstable,
            "the solution cannot be trusted": self.summary["status"].eq(UNRESOLVED),
        }
        for reason, chosen in reasons.items():
            if at := " and ".join(map(_speed, self.summary.loc[chosen, "superficial_velocity"])):
                sentences.append(f"At {at} {reason}, so no G or k is given.")
        return [" ".join(sentences) or "No velocity was solved.", _MODEL]


def _speed(velocity: float) -> str:
    return with_error("superficial_velocity", velocity)


read = SpacerResults
