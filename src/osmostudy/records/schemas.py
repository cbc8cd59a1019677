"""What the schemas of all records are made of."""

import pyarrow as pa

FORMAT_VERSION = 1
SUMMARY = "summary.parquet"
CONVERGED = "converged"
FROM_REST, BY_CONTINUATION, FROM_EXACT_FIELDS = "rest", "continuation", "exact fields"
MAY_BE_EMPTY = {"rows": "any"}  # a schema's metadata


def _columns(kind: pa.DataType, names: str) -> list[pa.Field]:
    return [pa.field(name, kind) for name in names.split()]


def text(names: str) -> list[pa.Field]:
    return _columns(pa.string(), names)


def counts(names: str) -> list[pa.Field]:
    return _columns(pa.int64(), names)


def reals(names: str) -> list[pa.Field]:
    return _columns(pa.float64(), names)


def flags(names: str) -> list[pa.Field]:
    return _columns(pa.bool_(), names)


def later(columns: list[pa.Field]) -> list[pa.Field]:
    """Columns that earlier records of the same format lack, and are read as empty from those."""
    return [column.with_metadata({"optional": "true"}) for column in columns]


def is_later(column: pa.Field) -> bool:
    return bool(column.metadata)


PROVENANCE = [
    *text("osmostudy_version dolfinx_version petsc_version gmsh_version python_version"),
    *counts("ranks"),
    *text("host created mesh_hash input_hash code_hash inputs"),
    *counts("format_version"),
]
