"""The folder of results of one vessel or plant."""

import pyarrow as pa

from osmostudy.records.schemas import PROVENANCE, counts, flags, later, reals, text

ELEMENTS, PROFILE = "elements.parquet", "profile.parquet"
STAGES, RUNS = "stages.parquet", "runs.parquet"
FIGURE, RUNS_FIGURE = "profile.png", "runs.png"
MEASURED = "permeate_flow", "permeate_concentration", "pressure_drop"
"""What a run is predicted in."""
UNCERTAIN = *MEASURED, "specific_energy", "pressure"

_STAGE = reals(
    """pressure permeate_flow permeate_concentration recovery rejection pressure_drop
    brine_concentration"""
)
_BRINE = reals("brine_flow brine_pressure")
_FIT = reals(
    """water_permeability_error salt_permeability_error
    water_activation_energy water_activation_energy_error
    salt_activation_energy salt_activation_energy_error
    friction_multiplier friction_multiplier_error
    permeate_flow_misfit permeate_concentration_misfit pressure_drop_misfit"""
)
SUMMARY_SCHEMA = pa.schema(
    text("status")
    + _STAGE
    + reals("specific_energy water_permeability salt_permeability")
    + text("warnings")
    + reals("permeate_flow_error pressure_drop_error specific_energy_error pressure_error")
    + reals("mean_permeate_velocity water_imbalance salt_imbalance total_s")
    + later(_BRINE + reals("permeate_concentration_error") + _FIT + counts("runs_fitted"))
    + later(reals("wall_concentration_factor"))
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
RUNS_SCHEMA = pa.schema(
    counts("run line")
    + reals("flow_rate pressure permeate_pressure concentration temperature")
    + reals(" ".join(f"{name} predicted_{name}" for name in MEASURED))
    + flags("is_fitted")
    + counts("format_version")
)
