"""The folder of results of one vessel or plant."""

import pyarrow as pa

from osmostudy.measurements.records import FIT_COLUMNS, OF_ONE_STREAM, RUN_COLUMNS
from osmostudy.records.schemas import PROVENANCE, later, steady, stored

ELEMENTS, PROFILE = "elements.parquet", "profile.parquet"
STAGES, FIGURE = "stages.parquet", "profile.png"
UNCERTAIN = *OF_ONE_STREAM, "specific_energy", "pressure"
RESULTS = (
    *UNCERTAIN,
    *("recovery", "rejection", "mean_permeate_velocity", "wall_concentration_factor"),
    *("brine_concentration", "brine_flow", "brine_pressure"),
)
"""The columns that are empty if the flow would be unstable."""

_STAGE = """pressure permeate_flow permeate_concentration recovery rejection pressure_drop
    brine_concentration"""
_BRINE = "brine_flow brine_pressure"
SUMMARY_SCHEMA = pa.schema(
    stored(
        f"""status {_STAGE} specific_energy water_permeability salt_permeability warnings
        permeate_flow_error pressure_drop_error specific_energy_error pressure_error
        mean_permeate_velocity water_imbalance salt_imbalance total_s"""
    )
    + later(stored(_BRINE, "permeate_concentration_error") + FIT_COLUMNS)
    + later(stored("wall_concentration_factor notes"))
    + steady(RESULTS)
    + stored("changes")
    + PROVENANCE
)
STAGES_SCHEMA = pa.schema(
    stored("stage vessels count flow_rate concentration boost", _STAGE, _BRINE)
    + stored("mean_permeate_velocity pump_power format_version")
)
ELEMENTS_SCHEMA = pa.schema(
    stored("element flow_rate concentration", _STAGE)
    + stored("mean_permeate_velocity polarisation_modulus reynolds")
    + later(stored("stage", _BRINE))
    + stored("format_version")
)
PROFILE_SCHEMA = pa.schema(
    stored(
        """x flow_rate concentration wall_concentration permeate_concentration permeate_velocity
        pressure osmotic_pressure wall_osmotic_pressure reynolds schmidt"""
    )
    + later(stored("stage"))
    + stored("format_version")
)
RUNS_SCHEMA = pa.schema(RUN_COLUMNS + stored("format_version"))
