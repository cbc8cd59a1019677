"""What the schemas of all records are made of."""

import pyarrow as pa

FORMAT_VERSION = 1
CONVERGED = "converged"


def _columns(kind: pa.DataType, names: str) -> list[pa.Field]:
    return [pa.field(name, kind) for name in names.split()]


def text(names: str) -> list[pa.Field]:
    return _columns(pa.string(), names)


def counts(names: str) -> list[pa.Field]:
    return _columns(pa.int64(), names)


def reals(names: str) -> list[pa.Field]:
    return _columns(pa.float64(), names)


PROVENANCE = [
    *text("osmostudy_version dolfinx_version petsc_version gmsh_version python_version"),
    *counts("ranks"),
    *text("host created mesh_hash input_hash code_hash inputs"),
    *counts("format_version"),
]
