"""The tables of vessels, in an engineer's units."""

import pandas as pd

from osmostudy.inputs.plausible import SIZES
from osmostudy.presentation.sweeps import named_table
from osmostudy.presentation.table import STATUS, WARNINGS, Column, Makers, View
from osmostudy.vessel.records import SUMMARY_SCHEMA


def _in(name: str, header: str, style: str, unit: str) -> Column:
    return Column(name, f"{header} ({unit})", style, unit=SIZES[unit])


def _salt(name: str, header: str) -> Column:
    return _in(name, header, ".4g", "g/L")._replace(below_one=_in(name, header, ".4g", "mg/L"))


FLOW = _in("permeate_flow", "permeate", ".4g", "m³/h")
ENERGY = _in("specific_energy", "energy", ".4g", "kWh/m³")
SALT = _in("permeate_concentration", "permeate's salt", ".4g", "mg/L")
_PERMEATE = SALT._replace(header="its salt (mg/L)")
_FLUX = _in("mean_permeate_velocity", "flux", ".1f", "LMH")
COLUMNS = (
    _in("pressure", "pressure", ".2f", "bar"),
    FLOW,
    Column("permeate_flow_error", "permeate's error", ".2%"),
    _PERMEATE,
    Column("permeate_concentration_error", "salt's error", ".1%", omitted_if=""),
    Column("recovery", "recovery", ".2%"),
    _FLUX,
    _in("pressure_drop", "pressure drop", ".3g", "bar"),
    Column("pressure_drop_error", "drop's error", ".1%"),
    _salt("brine_concentration", "brine"),
    _in("brine_flow", "brine's flow", ".4g", "m³/h")._replace(omitted_if=""),
    _in("brine_pressure", "brine's pressure", ".2f", "bar")._replace(omitted_if=""),
    Column("wall_concentration_factor", "wall / feed, at most", ".2f", omitted_if=""),
    ENERGY,
    Column("specific_energy_error", "energy's error", ".2%"),
    STATUS,
)
SWEEP_COLUMNS = (*COLUMNS, WARNINGS)
VIEW = View("Vessels", (Column("case", "vessel"), *COLUMNS))
STAGE = Column("stage", "stage", ".0f")
_FEED, _INLET = _in("flow_rate", "feed", ".4g", "m³/h"), _in("pressure", "at", ".2f", "bar")
_PRODUCT = FLOW._replace(header="perm. (m³/h)"), _PERMEATE
ELEMENT_COLUMNS = (
    Column("element", "element", ".0f"),
    *(_FEED, _salt("concentration", "its salt"), _INLET, _FLUX, *_PRODUCT),
    Column("polarisation_modulus", "wall / bulk", ".3f"),
)
STAGE_COLUMNS = (
    *(STAGE, Column("vessels", "vessels", ".0f"), _FEED, _INLET, *_PRODUCT),
    _in("brine_flow", "brine", ".4g", "m³/h"),
    _in("brine_pressure", "at", ".2f", "bar"),
    Column("pump_power", "pump before energy recovery (kW)", ".3g", unit=1e3),
)
FIT_COLUMNS = Column("name", "from the runs"), Column("value", "value"), Column("error", "± (95 %)")
_FITTED = (
    _in("water_permeability", "A, with any flow factor", ".4g", "LMH/bar"),
    _in("salt_permeability", "B", ".4g", "LMH"),
    _in("water_activation_energy", "A's activation energy", ".3g", "kJ/mol"),
    _in("salt_activation_energy", "B's activation energy", ".3g", "kJ/mol"),
    Column("friction_multiplier", "factor on friction", ".3g"),
    Column("runs_fitted", "runs used", ".0f"),
    Column("permeate_flow_misfit", "rms misfit of the permeate's flow", ".1%"),
    Column("permeate_concentration_misfit", "rms misfit of its salt", ".1%"),
    Column("pressure_drop_misfit", "rms misfit of the pressure drop", ".1%"),
)


def differ_in_water(table: pd.DataFrame) -> bool:
    """Tell whether the permeates differ, which they do not at equal feed and recovery."""
    flows = table[FLOW.name]
    return bool(flows.max() - flows.min() > 1e-6 * flows.max())


def fitted_rows(summary: pd.DataFrame) -> pd.DataFrame:
    """Return what a fit to measurements found, as text."""
    row, rows = summary.iloc[0], []
    for column in _FITTED:
        value, error = row[column.name], row.get(f"{column.name}_error", float("nan"))
        if not pd.isna(value):
            bar = column._replace(style=".2g").show(abs(value * error))
            rows.append((column.header, column.show(value), bar))
        elif column.name.endswith("energy"):
            rows.append((column.header, "not fitted", ""))
    return pd.DataFrame(rows, columns=[column.name for column in FIT_COLUMNS])


TABLES: Makers = {"vessels": (lambda summaries: named_table(summaries, SUMMARY_SCHEMA), VIEW)}
