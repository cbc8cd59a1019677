"""The folder of results of one spacer."""

import pyarrow as pa

from osmostudy.records.schemas import PROVENANCE, counts, flags, reals, text

MEMBRANE, STRANDS = "membrane.parquet", "strands.parquet"
FIELDS = "fields-{}.vtu"
NET_FIGURE, MEMBRANE_FIGURE, LAWS_FIGURE = FIGURES = "net.png", "membrane.png", "laws.png"
SOLID_FIGURE = "solid.png"

SUMMARY_SCHEMA = pa.schema(
    reals("superficial_velocity")
    + text("status")
    + reals(
        """porosity open_area hydraulic_diameter reynolds schmidt pressure_gradient friction_factor
        mass_transfer_coefficient sherwood growth_rate frequency salt_imbalance estimated_error"""
    )
    + counts("dofs")
    + reals("total_s peak_mb")
    + text("warnings")
    + reals("pumping_power onset_velocity")
    + flags("above_onset")
    + reals("compile_s")
    + text("changes")
    + PROVENANCE
)
MEMBRANE_SCHEMA = pa.schema(
    reals("superficial_velocity")
    + text("side")
    + reals("x y mass_transfer_coefficient shear_stress")
    + counts("format_version")
)
STRANDS_SCHEMA = pa.schema(reals("x y z") + counts("format_version"))
