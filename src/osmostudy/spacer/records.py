"""The folder of results of one spacer."""

import pyarrow as pa

from osmostudy.records.schemas import PROVENANCE, Comparison, counts, flags, later, reals, text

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
    + later(
        text("regime")
        + reals(
            """oscillation_frequency steady_pressure_gradient steady_mass_transfer_coefficient
            onset_error schmidt_exponent fluctuation time_step averaging_time stirring_gain
            mesh_error step_error averaging_error"""
        )
        + flags("resumed")
        + reals(" ".join(SEPARATE_ERRORS))
        + reals("steady_friction_factor steady_sherwood steady_pumping_power")
        + text("notes")
    )
)
MEMBRANE_SCHEMA = pa.schema(
    reals("superficial_velocity")
    + text("side")
    + reals("x y mass_transfer_coefficient shear_stress")
    + counts("format_version")
    + later(reals("steady_mass_transfer_coefficient steady_shear_stress"))
)
HISTORY_SCHEMA = pa.schema(
    reals("superficial_velocity time pressure_gradient")
    + flags("is_averaged")
    + counts("format_version")
)
STRANDS_SCHEMA = pa.schema(reals("x y z") + counts("format_version"))
COMPARISONS = Comparison.IGNORED.of("resumed") | Comparison.ABSOLUTE.of(
    "onset_error mesh_error step_error averaging_error", *SEPARATE_ERRORS
)
