"""The folder of results of one channel."""

import pyarrow as pa

from osmostudy.measurements.records import FIT_COLUMNS, RUN_COLUMNS
from osmostudy.records.schemas import PROVENANCE, later, steady, stored

MEMBRANE, FIELDS = "membrane.parquet", "fields.vtu"
FIELDS_FIGURE, MEMBRANE_FIGURE = "fields.png", "membrane.png"
OTHER_SIDE = "other"
"""The `side` of the rows of the stream behind the membrane."""
OF_THE_MEMBRANE = "water_permeability", "salt_permeability", "structural_parameter"
_OF_EITHER_STREAM = (
    *("outlet_concentration", "mean_wall_concentration", "polarisation_modulus", "pressure_drop"),
    "sherwood",
)
OF_THE_OTHER_SIDE = (
    *_OF_EITHER_STREAM,
    *("reynolds", "growth_rate", "frequency", "rayleigh", "outlet_extension"),
)
"""The columns that the other stream has too, after `other_`."""
RESULTS = (
    *("mean_permeate_velocity", "permeate_flow", "mean_salt_flux", "permeate_concentration"),
    *("rejection", "recovery", "outlet_wall_concentration", "min_concentration"),
    *("max_concentration", "max_speed", "friction_factor", "spacer_drag", "reattachment_x"),
    *("reattachment_distance", "estimated_error", *_OF_EITHER_STREAM),
    *(f"other_{name}" for name in _OF_EITHER_STREAM),
)
"""The columns that are empty if the steady solution would not be seen."""
WITH_REFERENCES = (
    *("mean_permeate_velocity", "pressure_drop", "outlet_wall_concentration", "max_speed"),
    "permeate_concentration",
)
"""The columns that the table of channels sets beside an independent solution."""

SUMMARY_SCHEMA = pa.schema(
    stored(
        """status dofs mean_permeate_velocity pressure_drop max_speed outlet_wall_concentration
        min_concentration max_concentration polarisation_modulus recovery rejection reynolds
        sherwood friction_factor spacer_drag water_imbalance salt_imbalance estimated_error total_s
        mean_wall_concentration permeate_concentration schmidt reattachment_x membrane_misfit
        concentration_overshoot outlet_backflow berman_pressure_drop berman_profile_error
        compile_s peak_mb meshes scheme warnings changes"""
    )
    + PROVENANCE
    + later(
        stored(
            "reattachment_distance permeate_flow growth_rate frequency start",
            "mean_salt_flux outlet_concentration",
            *(f"other_{name}" for name in OF_THE_OTHER_SIDE),
            *(f"{name} textbook_{name}" for name in OF_THE_MEMBRANE),
        )
        + FIT_COLUMNS
        + stored("structural_parameter_error salt_flux_misfit rayleigh outlet_extension notes")
    )
    + steady(RESULTS)
)
MEMBRANE_SCHEMA = pa.schema(
    stored("side x concentration permeate_velocity pressure shear_stress y z")
    + stored("created format_version")
    + later(stored("distance salt_flux"))
)
RUNS_SCHEMA = pa.schema(
    RUN_COLUMNS
    + stored(
        """other_flow_rate other_concentration salt_flux predicted_salt_flux polarisation_modulus
        mean_wall_concentration reynolds sherwood textbook_sherwood other_polarisation_modulus
        other_mean_wall_concentration estimated_error format_version"""
    )
)
