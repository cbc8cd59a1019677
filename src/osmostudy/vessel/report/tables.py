"""The tables of vessels, in an engineer's units."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from osmostudy.presentation.formats import write_table
from osmostudy.presentation.sweeps import named_table
from osmostudy.presentation.table import View, columns, labelled
from osmostudy.vessel.records import SUMMARY_SCHEMA

FLOW, SALT, ENERGY, STAGE = columns("permeate_flow permeate_concentration specific_energy stage")
_ITS_SALT = labelled("permeate_concentration", "its salt")
_FLUX = labelled("mean_permeate_velocity", "flux", ".1f")
COLUMNS = columns(
    labelled("pressure", style=".2f"),
    "permeate_flow permeate_flow_error",
    _ITS_SALT,
    labelled("permeate_concentration_error", omitted_if=""),
    "recovery",
    _FLUX,
    labelled("pressure_drop", style=".3g"),
    "pressure_drop_error brine_concentration",
    labelled("brine_flow", omitted_if=""),
    labelled("brine_pressure", omitted_if=""),
    labelled("wall_concentration_factor", omitted_if=""),
    "specific_energy specific_energy_error status",
)
MEMBRANE_COLUMNS = columns("water_permeability", labelled("salt_permeability", style=".3g"))
SWEEP_COLUMNS = columns(*COLUMNS, "warnings")
VIEW = View("Vessels", (labelled("case", "vessel"), *COLUMNS), is_in_si=True)
_INLET = labelled("pressure", "at", ".2f")
_PRODUCT = labelled("permeate_flow", "perm."), _ITS_SALT
ELEMENT_COLUMNS = columns(
    "element flow_rate",
    *(labelled("concentration", "its salt"), _INLET, _FLUX, *_PRODUCT),
    labelled("polarisation_modulus", "wall / bulk", ".3f"),
)
STAGE_COLUMNS = columns(
    "stage vessels flow_rate",
    *(_INLET, *_PRODUCT, labelled("brine_flow", "brine"), labelled("brine_pressure", "at")),
    "pump_power",
)


def differ_in_water(table: pd.DataFrame) -> bool:
    """Tell whether the permeates differ, which they do not at equal feed and recovery."""
    flows = table[FLOW.name]
    return bool(flows.max() - flows.min() > 1e-6 * flows.max())


def write_vessels(summaries: Sequence[Path], out: Path) -> None:
    write_table(named_table(summaries, SUMMARY_SCHEMA), VIEW, out)
