"""What the schemas of all records are made of, and the one that two subjects share."""

from functools import partial

import pyarrow as pa

FORMAT_VERSION = 1
SUMMARY = "summary.parquet"
CONVERGED = "converged"
FROM_REST, BY_CONTINUATION, FROM_EXACT_FIELDS = "rest", "continuation", "exact fields"
FROM_A_COARSER_MESH = "coarser mesh"
MAY_BE_EMPTY = {"rows": "any"}  # a schema's metadata


def _columns(kind: pa.DataType, names: str) -> list[pa.Field]:
    return [pa.field(name, kind) for name in names.split()]


text, counts = partial(_columns, pa.string()), partial(_columns, pa.int64())
reals, flags = partial(_columns, pa.float64()), partial(_columns, pa.bool_())


def later(columns: list[pa.Field]) -> list[pa.Field]:
    """Mark columns that earlier records of the same format lack, to be read as empty there."""
    return [column.with_metadata({"optional": "true"}) for column in columns]


def is_later(column: pa.Field) -> bool:
    return bool(column.metadata)


PROVENANCE = [
    *text("osmostudy_version dolfinx_version petsc_version gmsh_version python_version"),
    *counts("ranks"),
    *text("host created mesh_hash input_hash code_hash inputs"),
    *later(text("stack")),
    *counts("format_version"),
]


# A spacer's fitted laws, which a vessel reads.
LAWS = "laws.parquet"
LAWS_SCHEMA = pa.schema(
    text("quantity formula")
    + reals("a b c reynolds_min reynolds_max worst_residual estimated_error")
    + counts("points")
    + text("kind")
    + reals("thickness porosity open_area hydraulic_diameter schmidt onset_velocity")
    + reals("unsteady_reynolds")
    + PROVENANCE
    + later(text("warnings regime") + counts("piece")),
    metadata=MAY_BE_EMPTY,
)
