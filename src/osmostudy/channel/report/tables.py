"""The tables of channels and sweeps, with the independent solution where there is one."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from osmostudy.channel.inputs import ChannelCase
from osmostudy.channel.records import SUMMARY_SCHEMA
from osmostudy.channel.references import channel_reference
from osmostudy.channel.report import sweeps
from osmostudy.channel.report.sweeps import FLUX, PRESSURE_DROP
from osmostudy.presentation.sweeps import named_table
from osmostudy.presentation.table import ESTIMATE, STATUS, Column, Makers, View
from osmostudy.records import parquet

VIEW = View(
    "Channels",
    (
        Column("case", "case"),
        Column("scheme", "scheme"),
        Column("dofs", "unknowns", ".0f"),
        FLUX,
        Column("mean_permeate_velocity_deviation", "from reference", "+.2%"),
        PRESSURE_DROP,
        Column("pressure_drop_deviation", "from reference", "+.2%"),
        Column("berman_pressure_drop", "Berman's (Pa)", ".4g"),
        Column("berman_profile_error", "from his profile", ".1e"),
        ESTIMATE,
        Column("outlet_wall_concentration", "outlet wall θ (mol/m³)", ".1f"),
        Column("min_concentration", "least θ (mol/m³)", ".1f"),
        Column("membrane_misfit", "membrane law misfit", ".2%"),
        Column("total_s", "time (s)", ".1f"),
        STATUS,
    ),
)
SUMMARY_VIEW = View(
    "",
    (
        STATUS,
        FLUX,
        Column("permeate_flow", "permeate flow (m³/s)", ".4g"),
        PRESSURE_DROP,
        Column("polarisation_modulus", "polarisation modulus", ".4g"),
        Column("rejection", "rejection", ".3%"),
        Column("growth_rate", "growth rate (1/s)", "+.3g"),
        Column("frequency", "frequency (Hz)", ".3g"),
        ESTIMATE,
    ),
    is_upright=True,
)
SWEEP_COLUMNS = sweeps.COLUMNS
_COMPARED = (
    *("mean_permeate_velocity", "pressure_drop", "outlet_wall_concentration", "max_speed"),
    "permeate_concentration",
)


def channels_table(summaries: Sequence[Path]) -> pd.DataFrame:
    """Gather the summaries, each named by its folder, beside any independent solution."""
    table = named_table(summaries, SUMMARY_SCHEMA)
    references = [
        channel_reference(ChannelCase.model_validate_json(text)) for text in table["inputs"]
    ]
    for name in _COMPARED:
        values = [None if row is None else row[name] for row in references]
        table[f"{name}_reference"] = pd.Series(values, dtype=float)
        table[f"{name}_deviation"] = table[name] / table[f"{name}_reference"] - 1
    return table


TABLES: Makers = {
    "channels": (channels_table, VIEW),
    "correlations": (
        lambda tables: sweeps.correlations(parquet.read_table(tables[0])),
        sweeps.CORRELATIONS_VIEW,
    ),
}
