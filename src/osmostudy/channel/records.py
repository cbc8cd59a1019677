"""The folder of results of one channel."""

import pyarrow as pa

from osmostudy.records.schemas import PROVENANCE, counts, later, reals, text

MEMBRANE, FIELDS = "membrane.parquet", "fields.vtu"
FIELDS_FIGURE, MEMBRANE_FIGURE = "fields.png", "membrane.png"

SUMMARY_SCHEMA = pa.schema(
    text("status")
    + counts("dofs")
    + reals(
        """mean_permeate_velocity pressure_drop max_speed outlet_wall_concentration
        min_concentration max_concentration polarisation_modulus recovery rejection reynolds
        sherwood friction_factor spacer_drag water_imbalance salt_imbalance estimated_error total_s
        mean_wall_concentration permeate_concentration schmidt reattachment_x membrane_misfit
        concentration_overshoot outlet_backflow berman_pressure_drop berman_profile_error
        compile_s peak_mb"""
    )
    + counts("meshes")
    + text("scheme warnings changes")
    + PROVENANCE
    + later(reals("reattachment_distance permeate_flow growth_rate frequency") + text("start"))
)

MEMBRANE_SCHEMA = pa.schema(
    text("side")
    + reals("x concentration permeate_velocity pressure shear_stress y z")
    + text("created")
    + counts("format_version")
    + later(reals("distance"))
)
