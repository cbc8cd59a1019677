"""The folder of results of one vessel or plant."""

import pyarrow as pa

from osmostudy.measurements.records import FIT_COLUMNS, FIT_COMPARISONS, OF_ONE_STREAM, RUN_COLUMNS
from osmostudy.records.schemas import PROVENANCE, Comparison, counts, later, reals, steady, text

ELEMENTS, PROFILE = "elements.parquet", "profile.parquet"
STAGES, FIGURE = "stages.parquet", "profile.png"
UNCERTAIN = *OF_ONE_STREAM, "specific_energy", "pressure"
RESULTS = (
    *UNCERTAIN,
    *("recovery", "rejection", "mean_permeate_velocity", "wall_concentration_factor"),
    *("brine_concentration", "brine_flow", "brine_pressure"),
)
"""The columns that are empty if the flow would be unstable."""

_STAGE = reals(
    """pressure permeate_flow permeate_concentration recovery rejection pressure_drop
    brine_concentration"""
)
_BRINE = reals("brine_flow brine_pressure")
SUMMARY_SCHEMA = pa.schema(
    text("status")
    + _STAGE
    + reals("specific_energy water_permeability salt_permeability")
    + text("warnings")
    + reals("permeate_flow_error pressure_drop_error specific_energy_error pressure_error")
    + reals("mean_permeate_velocity water_imbalance salt_imbalance total_s")
    + later(_BRINE + reals("permeate_concentration_error") + FIT_COLUMNS)
    + later(reals("wall_concentration_factor") + text("notes"))
    + steady(RESULTS)
    + text("changes")
    + PROVENANCE
)
STAGES_SCHEMA = pa.schema(
    counts("stage vessels count")
    + reals("flow_rate concentration boost")
    + _STAGE
    + _BRINE
    + reals("mean_permeate_velocity pump_power")
    + counts("format_version")
)
ELEMENTS_SCHEMA = pa.schema(
    counts("element")
    + reals("flow_rate concentration")
    + _STAGE
    + reals("mean_permeate_velocity polarisation_modulus reynolds")
    + later(counts("stage") + _BRINE)
    + counts("format_version")
)
PROFILE_SCHEMA = pa.schema(
    reals(
        """x flow_rate concentration wall_concentration permeate_concentration permeate_velocity
        pressure osmotic_pressure wall_osmotic_pressure reynolds schmidt"""
    )
    + later(counts("stage"))
    + counts("format_version")
)
RUNS_SCHEMA = pa.schema(RUN_COLUMNS + counts("format_version"))
COMPARISONS = FIT_COMPARISONS | Comparison.ABSOLUTE.of(*(f"{name}_error" for name in UNCERTAIN))
