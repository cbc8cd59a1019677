"""What the schemas of all records are made of, and the one that two subjects share."""

from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa

from osmostudy.records.columns import declared

FORMAT_VERSION = 1
SUMMARY = "summary.parquet"
CONVERGED = "converged"
UNSTABLE = "unstable"
"""The status of a steady solution that would not be seen, because a disturbance of it grows."""
UNRESOLVED = "unresolved"
"""The status of a solve that converged to fields which cannot be trusted. A warning says why."""
WITHOUT_RESULTS = UNSTABLE, UNRESOLVED
STEADY_PREFIX = "steady_"
FROM_REST, BY_CONTINUATION, FROM_EXACT_FIELDS = "rest", "continuation", "exact fields"
FROM_A_COARSER_MESH, BY_A_GROWING_MODE = "coarser mesh", "growing mode"
FROM_INITIAL, FROM_AN_EARLIER_SOLUTION = "initial", "earlier solution"
MAY_BE_EMPTY = {"rows": "any"}  # a schema's metadata
_TYPES = {"text": pa.string(), "count": pa.int64(), "real": pa.float64(), "flag": pa.bool_()}


def stored(*names: str) -> list[pa.Field]:
    """Return the fields of declared columns. One text may name several, with spaces between."""
    fields = []
    for name in " ".join(names).split():
        declaration = declared(name)
        assert declaration, f"no columns.csv declares {name}"
        fields.append(pa.field(name, _TYPES[declaration.type]))
    return fields


def later(columns: list[pa.Field]) -> list[pa.Field]:
    """Mark columns that earlier records of the same format lack, to be read as empty there."""
    return [column.with_metadata({"optional": "true"}) for column in columns]


def steady(names: Iterable[str]) -> list[pa.Field]:
    """Return the columns in which a row that is not to be believed keeps its results."""
    return later(stored(*(STEADY_PREFIX + name for name in names)))


def withheld(row: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Return a row whose results of those names are empty, and stand in `steady_` columns."""
    moved = {name: row.get(name) for name in names}
    return {**row, **dict.fromkeys(moved), **{f"{STEADY_PREFIX}{k}": v for k, v in moved.items()}}


def is_later(column: pa.Field) -> bool:
    return bool(column.metadata)


PROVENANCE = [
    *stored("osmostudy_version dolfinx_version petsc_version gmsh_version python_version"),
    *stored("ranks host created mesh_hash input_hash code_hash inputs"),
    *later(stored("stack job_hash term_files")),
    *stored("format_version"),
]

# A spacer's fitted laws, which a vessel reads.
LAWS = "laws.parquet"
LAWS_SCHEMA = pa.schema(
    stored(
        """quantity formula a b c reynolds_min reynolds_max worst_residual estimated_error points
        kind thickness porosity open_area hydraulic_diameter schmidt onset_velocity
        unsteady_reynolds"""
    )
    + PROVENANCE
    + later(stored("warnings regime piece")),
    metadata=MAY_BE_EMPTY,
)
