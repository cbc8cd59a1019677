"""The tables of spacers, and of their laws."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from osmostudy.presentation.formats import write_table
from osmostudy.presentation.sweeps import named_table
from osmostudy.presentation.table import ESTIMATE, STATUS, WARNINGS, Column, View
from osmostudy.presentation.units import with_unit
from osmostudy.records.schemas import LAWS_SCHEMA
from osmostudy.spacer.records import STEADY, SUMMARY_SCHEMA

COLUMNS = (
    with_unit("superficial_velocity", "U", ".4g"),
    Column("reynolds", "Re", ".4g"),
    with_unit("pressure_gradient", "G", ".3g"),
    Column("friction_factor", "f", ".3g"),
    with_unit("mass_transfer_coefficient", "k", ".3g"),
    Column("sherwood", "Sh", ".3g"),
    with_unit("growth_rate", "growth rate", "+.3g"),
    Column("regime", "regime", omitted_if=STEADY),
    with_unit("oscillation_frequency", "oscillation", ".4g", omitted_if=""),
    Column("pressure_gradient_error", "error of G", ".2%", omitted_if=""),
    ESTIMATE._replace(style=".2%"),
    STATUS,
)
SWEEP_COLUMNS = (*COLUMNS, WARNINGS)
LAW_COLUMNS = (
    Column("quantity", "law"),
    Column("formula", "formula"),
    *(Column(name, name, ".4g") for name in "abc"),
    Column("reynolds_min", "Re from", ".4g"),
    Column("reynolds_max", "to", ".4g"),
    Column("worst_residual", "worst residual", ".1%"),
    ESTIMATE._replace(style=".1%"),
    Column("regime", "regime", omitted_if=STEADY),
)
MEANS_COLUMNS = (
    COLUMNS[0],
    with_unit("steady_pressure_gradient", "steady G", ".3g"),
    with_unit("steady_mass_transfer_coefficient", "steady k", ".3g"),
    Column("fluctuation", "fluctuation over U", ".2f"),
    Column("stirring_gain", "stirring gain", ".3f", omitted_if=""),
    *(
        Column(f"{cause}_error", f"error from {cause}", ".2%")
        for cause in ("mesh", "step", "averaging")
    ),
)
STEADY_COLUMNS = (
    *COLUMNS[:2],
    *MEANS_COLUMNS[1:3],
    with_unit("growth_rate", "growth rate", "+.3g"),
    STATUS,
)
_ONSET = with_unit("onset_velocity", "onset", ".3g")
CELL_COLUMNS = (
    Column("porosity", "porosity", ".4f"),
    Column("open_area", "open area", ".4f"),
    with_unit("hydraulic_diameter", "hydraulic diameter", ".4g"),
    Column("schmidt", "Schmidt number", ".4g"),
    _ONSET,
)
_NAME = Column("case", "spacer")
VIEW = View("Spacers", (_NAME, *COLUMNS), is_in_si=True)
LAWS_VIEW = View("Fitted laws", (_NAME, *LAW_COLUMNS, _ONSET), is_in_si=True)


def is_unobserved(rows: pd.DataFrame) -> pd.Series:
    """Tell whether a row's numbers are those of a steady flow that is unstable."""
    return rows["above_onset"].eq(True) & rows.reindex(columns=["time_step"])["time_step"].isna()


def write_spacers(summaries: Sequence[Path], out: Path) -> None:
    write_table(named_table(summaries, SUMMARY_SCHEMA), VIEW, out)


def write_laws(laws: Sequence[Path], out: Path) -> None:
    write_table(named_table(laws, LAWS_SCHEMA), LAWS_VIEW, out)
