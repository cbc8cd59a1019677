"""The folder of results of one spacer."""

import pyarrow as pa

from osmostudy.records.schemas import PROVENANCE, later, stored

MEMBRANE, STRANDS, HISTORY = "membrane.parquet", "strands.parquet", "history.parquet"
FIELDS, PERIOD, FRAME, FRAMES = "fields-{}.vtu", "period-{}.pvd", "period-{}-{:02}.vtu", 12
NET_FIGURE, MEMBRANE_FIGURE, LAWS_FIGURE = FIGURES = "net.png", "membrane.png", "laws.png"
SOLID_FIGURE, HISTORY_FIGURE, MEANS_FIGURE = "solid.png", "history.png", "means.png"
STEADY, PERIODIC, IRREGULAR = "steady", "periodic", "irregular"

HEADLINE = (
    "pressure_gradient",
    "friction_factor",
    "mass_transfer_coefficient",
    "sherwood",
    "pumping_power",
)
"""The main results. Each has a twin whose name begins with `steady_`, for the steady flow."""
SEPARATE_ERRORS = "pressure_gradient_error", "mass_transfer_coefficient_error"
"""The estimates of G and of k. `estimated_error` is the larger."""

SUMMARY_SCHEMA = pa.schema(
    stored(
        """superficial_velocity status porosity open_area hydraulic_diameter reynolds schmidt
        pressure_gradient friction_factor mass_transfer_coefficient sherwood growth_rate frequency
        salt_imbalance estimated_error dofs total_s peak_mb warnings pumping_power onset_velocity
        above_onset compile_s changes"""
    )
    + PROVENANCE
    + later(
        stored(
            """regime oscillation_frequency steady_pressure_gradient
            steady_mass_transfer_coefficient onset_error schmidt_exponent fluctuation time_step
            averaging_time stirring_gain mesh_error step_error averaging_error resumed""",
            *SEPARATE_ERRORS,
            "steady_friction_factor steady_sherwood steady_pumping_power notes",
        )
    )
)
MEMBRANE_SCHEMA = pa.schema(
    stored("superficial_velocity side x y mass_transfer_coefficient shear_stress format_version")
    + later(stored("steady_mass_transfer_coefficient steady_shear_stress"))
)
HISTORY_SCHEMA = pa.schema(
    stored("superficial_velocity time pressure_gradient is_averaged format_version")
)
STRANDS_SCHEMA = pa.schema(stored("x y z format_version"))
