"""What made some records, as a page or a workbook lists it."""

from collections.abc import Iterable

import pandas as pd

_LABELS = {
    "osmostudy_version": "osmostudy",
    "code_hash": "hash of the solver's source",
    "stack": "stack",
    "dolfinx_version": "DOLFINx",
    "petsc_version": "PETSc",
    "gmsh_version": "gmsh",
    "python_version": "Python",
    "host": "hosts",
    "ranks": "MPI ranks",
    "format_version": "record format",
}


def provenance_of(tables: Iterable[pd.DataFrame]) -> dict[str, str]:
    columns = [*_LABELS, "created"]
    solved = [t.reindex(columns=columns) for t in tables if "created" in t and len(t)]
    if not solved:
        return {}
    records = pd.concat(solved)
    values = {label: records[column].dropna().astype(str) for column, label in _LABELS.items()}
    found = {label: ", ".join(sorted(v.unique())) for label, v in values.items() if len(v)}
    ends = (end[:19].replace("T", " ") for end in records["created"].agg(["min", "max"]))
    return found | {"solved (UTC)": " to ".join(dict.fromkeys(ends))}
