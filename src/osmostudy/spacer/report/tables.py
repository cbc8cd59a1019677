"""The tables of spacers, and of their laws."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from osmostudy.presentation.formats import write_table
from osmostudy.presentation.sweeps import named_table
from osmostudy.presentation.table import View, columns, labelled
from osmostudy.records.schemas import LAWS_SCHEMA
from osmostudy.spacer.records import STEADY, SUMMARY_SCHEMA

_NAME, _REYNOLDS = labelled("case", "spacer"), labelled("reynolds", style=".4g")
_REGIME = labelled("regime", omitted_if=STEADY)
_OF_STEADY_FLOW = (
    labelled("steady_pressure_gradient", "steady G"),
    labelled("steady_mass_transfer_coefficient", "steady k"),
)
COLUMNS = columns(
    "superficial_velocity",
    _REYNOLDS,
    "pressure_gradient friction_factor mass_transfer_coefficient",
    labelled("sherwood", style=".3g"),
    "growth_rate",
    _REGIME,
    labelled("oscillation_frequency", omitted_if=""),
    labelled("pressure_gradient_error", omitted_if=""),
    labelled("estimated_error", style=".2%"),
    "status",
)
SWEEP_COLUMNS = columns(*COLUMNS, "warnings")
LAW_COLUMNS = columns(
    "quantity formula a b c reynolds_min reynolds_max worst_residual",
    labelled("estimated_error", style=".1%"),
    _REGIME,
)
MEANS_COLUMNS = columns(
    "superficial_velocity",
    *_OF_STEADY_FLOW,
    "fluctuation",
    labelled("stirring_gain", omitted_if=""),
    "mesh_error step_error averaging_error",
)
STEADY_COLUMNS = columns("superficial_velocity", _REYNOLDS, *_OF_STEADY_FLOW, "growth_rate status")
CELL_COLUMNS = columns("porosity open_area hydraulic_diameter schmidt onset_velocity")
VIEW = View("Spacers", (_NAME, *COLUMNS), is_in_si=True)
LAWS_VIEW = View("Fitted laws", columns(_NAME, *LAW_COLUMNS, "onset_velocity"), is_in_si=True)


def is_unobserved(rows: pd.DataFrame) -> pd.Series:
    """Tell whether a row's numbers are those of a steady flow that is unstable."""
    return rows["above_onset"].eq(True) & rows.reindex(columns=["time_step"])["time_step"].isna()


def write_spacers(summaries: Sequence[Path], out: Path) -> None:
    write_table(named_table(summaries, SUMMARY_SCHEMA), VIEW, out)


def write_laws(laws: Sequence[Path], out: Path) -> None:
    write_table(named_table(laws, LAWS_SCHEMA), LAWS_VIEW, out)
