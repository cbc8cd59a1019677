"""The tables of vessels, in an engineer's units."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from osmostudy.presentation.formats import write_table
from osmostudy.presentation.sweeps import named_table
from osmostudy.presentation.table import STATUS, WARNINGS, Column, View
from osmostudy.presentation.units import with_unit
from osmostudy.vessel.records import SUMMARY_SCHEMA

FLOW = with_unit("permeate_flow", "permeate")
ENERGY = with_unit("specific_energy", "energy")
SALT = with_unit("permeate_concentration", "permeate's salt")
_PERMEATE = SALT._replace(header="its salt (mg/L)")
_FLUX = with_unit("mean_permeate_velocity", "flux", ".1f")
COLUMNS = (
    with_unit("pressure", "pressure", ".2f"),
    FLOW,
    Column("permeate_flow_error", "permeate's error", ".2%"),
    _PERMEATE,
    Column("permeate_concentration_error", "salt's error", ".1%", omitted_if=""),
    Column("recovery", "recovery", ".2%"),
    _FLUX,
    with_unit("pressure_drop", "pressure drop", ".3g"),
    Column("pressure_drop_error", "drop's error", ".1%"),
    with_unit("brine_concentration", "brine"),
    with_unit("brine_flow", "brine's flow", ".4g", omitted_if=""),
    with_unit("brine_pressure", "brine's pressure", ".2f", omitted_if=""),
    Column("wall_concentration_factor", "wall / feed, at most", ".2f", omitted_if=""),
    ENERGY,
    Column("specific_energy_error", "energy's error", ".2%"),
    STATUS,
)
MEMBRANE_COLUMNS = (
    with_unit("water_permeability", "A"),
    with_unit("salt_permeability", "B", ".3g"),
)
SWEEP_COLUMNS = (*COLUMNS, WARNINGS)
VIEW = View("Vessels", (Column("case", "vessel"), *COLUMNS), is_in_si=True)
STAGE = Column("stage", "stage", ".0f")
_FEED, _INLET = with_unit("flow_rate", "feed"), with_unit("pressure", "at", ".2f")
_PRODUCT = FLOW._replace(header="perm. (m³/h)"), _PERMEATE
ELEMENT_COLUMNS = (
    Column("element", "element", ".0f"),
    *(_FEED, with_unit("concentration", "its salt"), _INLET, _FLUX, *_PRODUCT),
    Column("polarisation_modulus", "wall / bulk", ".3f"),
)
STAGE_COLUMNS = (
    *(STAGE, Column("vessels", "vessels", ".0f"), _FEED, _INLET, *_PRODUCT),
    with_unit("brine_flow", "brine"),
    with_unit("brine_pressure", "at", ".2f"),
    with_unit("pump_power", "pump before energy recovery", ".3g"),
)


def differ_in_water(table: pd.DataFrame) -> bool:
    """Tell whether the permeates differ, which they do not at equal feed and recovery."""
    flows = table[FLOW.name]
    return bool(flows.max() - flows.min() > 1e-6 * flows.max())


def write_vessels(summaries: Sequence[Path], out: Path) -> None:
    write_table(named_table(summaries, SUMMARY_SCHEMA), VIEW, out)
