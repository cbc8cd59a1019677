"""The columns of each kind of record. docs/outputs.md says what they mean."""

import pyarrow as pa

FORMAT_VERSION = 1
CONVERGED = "converged"


def _columns(kind: pa.DataType, names: str) -> list[pa.Field]:
    return [pa.field(name, kind) for name in names.split()]


def _text(names: str) -> list[pa.Field]:
    return _columns(pa.string(), names)


def _counts(names: str) -> list[pa.Field]:
    return _columns(pa.int64(), names)


def _reals(names: str) -> list[pa.Field]:
    return _columns(pa.float64(), names)


_PROVENANCE = [
    *_text("osmostudy_version dolfinx_version petsc_version gmsh_version python_version"),
    *_counts("ranks"),
    *_text("host created mesh_hash input_hash code_hash inputs"),
    *_counts("format_version"),
]

CONVERGENCE = pa.schema(
    _text("domain scheme")
    + _counts("level dofs")
    + _reals("h error_u error_p error_lambda error_theta divergence")
    + _counts("newton_iterations linear_iterations")
    + _text("status")
    + _reals("assembly_s solve_s total_s peak_mb")
    + _counts("nonzeros")
    + _PROVENANCE
    + _counts("divisions")
    + _text("solver nonlinear")
    + _reals("compile_s")
)

FIRST_STEP = pa.schema(
    _text("scheme") + _counts("dofs nonzeros") + _reals("assembly_s solve_s") + _PROVENANCE
)

SUMMARY = pa.schema(
    _text("status")
    + _counts("dofs")
    + _reals(
        """mean_permeate_velocity pressure_drop max_speed outlet_wall_concentration
        min_concentration max_concentration polarisation_modulus recovery rejection reynolds
        sherwood friction_factor spacer_drag water_imbalance salt_imbalance estimated_error total_s
        mean_wall_concentration permeate_concentration schmidt reattachment_x membrane_misfit
        concentration_overshoot outlet_backflow berman_pressure_drop berman_profile_error
        compile_s peak_mb"""
    )
    + _counts("meshes")
    + _text("scheme warnings changes")
    + _PROVENANCE
)

MEMBRANE = pa.schema(
    _text("side")
    + _reals("x concentration permeate_velocity pressure shear_stress y z")
    + _text("created")
    + _counts("format_version")
)
