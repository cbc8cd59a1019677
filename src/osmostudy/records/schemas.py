"""What the schemas of all records are made of, and the one that two subjects share."""

from collections.abc import Iterable, Mapping
from enum import Enum, auto
from functools import partial
from typing import Any

import pyarrow as pa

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
FROM_A_COARSER_MESH = "coarser mesh"
MAY_BE_EMPTY = {"rows": "any"}  # a schema's metadata


def _columns(kind: pa.DataType, names: str) -> list[pa.Field]:
    return [pa.field(name, kind) for name in names.split()]


text, counts = partial(_columns, pa.string()), partial(_columns, pa.int64())
reals, flags = partial(_columns, pa.float64()), partial(_columns, pa.bool_())


def later(columns: list[pa.Field]) -> list[pa.Field]:
    """Mark columns that earlier records of the same format lack, to be read as empty there."""
    return [column.with_metadata({"optional": "true"}) for column in columns]


def steady(names: Iterable[str]) -> list[pa.Field]:
    """Return the columns in which a row that is not to be believed keeps its results."""
    return later(reals(" ".join(f"{STEADY_PREFIX}{name}" for name in names)))


def withheld(row: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Return a row whose results of those names are empty, and stand in `steady_` columns."""
    moved = {name: row.get(name) for name in names}
    return {**row, **dict.fromkeys(moved), **{f"{STEADY_PREFIX}{k}": v for k, v in moved.items()}}


def is_later(column: pa.Field) -> bool:
    return bool(column.metadata)


PROVENANCE = [
    *text("osmostudy_version dolfinx_version petsc_version gmsh_version python_version"),
    *counts("ranks"),
    *text("host created mesh_hash input_hash code_hash inputs"),
    *later(text("stack job_hash term_files")),
    *counts("format_version"),
]


class Comparison(Enum):
    """How `compare` treats a column whose values are not simply compared relative to their size."""

    IGNORED = auto()
    """A cost, or a part of the provenance."""
    ABSOLUTE = auto()
    """A pure number that is a difference of larger ones, such as a rate or a misfit."""
    RESIDUAL = auto()
    """A number that vanishes for an exact solve, but for what the solver's tolerance leaves."""
    MESSAGE = auto()
    """Text in which the numbers may differ."""

    def of(self, *names: str) -> dict[str, "Comparison"]:
        """Assign this to some columns. One text may name several, with spaces between them."""
        return dict.fromkeys(" ".join(names).split(), self)


COMMON_COMPARISONS = (
    Comparison.IGNORED.of(*(column.name for column in PROVENANCE))
    | Comparison.IGNORED.of("total_s compile_s peak_mb warnings notes")
    | Comparison.ABSOLUTE.of("estimated_error worst_residual")
    | Comparison.RESIDUAL.of("water_imbalance salt_imbalance")
    | Comparison.MESSAGE.of("status formula")
)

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
