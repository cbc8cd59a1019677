"""The tables of vessels, in an engineer's units."""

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
_PRESSURE = _in("pressure", "pressure", ".2f", "bar")
_PERMEATE = _in("permeate_concentration", "its salt", ".4g", "mg/L")
_DROP = _in("pressure_drop", "pressure drop", ".3g", "bar")
_RECOVERY = Column("recovery", "recovery", ".2%")
_FLUX = _in("mean_permeate_velocity", "flux", ".1f", "LMH")
COLUMNS = (
    _PRESSURE,
    FLOW,
    Column("permeate_flow_error", "permeate's error", ".2%"),
    _PERMEATE,
    _RECOVERY,
    _FLUX,
    _DROP,
    Column("pressure_drop_error", "drop's error", ".1%"),
    _salt("brine_concentration", "brine"),
    ENERGY,
    Column("specific_energy_error", "energy's error", ".2%"),
    STATUS,
)
SWEEP_COLUMNS = (*COLUMNS, WARNINGS)
VIEW = View("Vessels", (Column("case", "vessel"), *COLUMNS))
ELEMENT_COLUMNS = (
    Column("element", "element", ".0f"),
    _in("flow_rate", "feed", ".3g", "m³/h"),
    _salt("concentration", "its salt"),
    *(_PRESSURE, _FLUX, FLOW, _PERMEATE),
    Column("polarisation_modulus", "wall over bulk", ".3f"),
)


TABLES: Makers = {"vessels": (lambda summaries: named_table(summaries, SUMMARY_SCHEMA), VIEW)}
