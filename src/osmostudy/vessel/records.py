"""The folder of results of one vessel."""

import pyarrow as pa

from osmostudy.records.schemas import PROVENANCE, counts, reals, text

ELEMENTS, PROFILE = "elements.parquet", "profile.parquet"
FIGURE = "profile.png"
UNCERTAIN = ("permeate_flow", "pressure_drop", "specific_energy", "pressure")

_STAGE = reals(
    """pressure permeate_flow permeate_concentration recovery rejection pressure_drop
    brine_concentration"""
)
SUMMARY_SCHEMA = pa.schema(
    text("status")
    + _STAGE
    + reals("specific_energy water_permeability salt_permeability")
    + text("warnings")
    + reals(" ".join(f"{name}_error" for name in UNCERTAIN))
    + reals("mean_permeate_velocity water_imbalance salt_imbalance total_s")
    + text("changes")
    + PROVENANCE
)
ELEMENTS_SCHEMA = pa.schema(
    counts("element")
    + reals("flow_rate concentration")
    + _STAGE
    + reals("mean_permeate_velocity polarisation_modulus reynolds")
    + counts("format_version")
)
PROFILE_SCHEMA = pa.schema(
    reals(
        """x flow_rate concentration wall_concentration permeate_concentration permeate_velocity
        pressure osmotic_pressure wall_osmotic_pressure reynolds schmidt"""
    )
    + counts("format_version")
)
