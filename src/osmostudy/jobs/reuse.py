"""Rows that a study has solved already, so that a new level costs only its own solve."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from osmostudy.errors import InputError
from osmostudy.jobs.job import Job
from osmostudy.jobs.subject import Subject
from osmostudy.records import parquet
from osmostudy.records.provenance import file_hash, provenance
from osmostudy.records.schemas import CONVERGED

type Rows = list[dict[str, Any]]

_ALIKE = (
    *("input_hash", "code_hash", "ranks", "stack"),
    *("dolfinx_version", "petsc_version", "gmsh_version", "python_version"),
)


def earlier_rows(
    subject: Subject, jobs: Sequence[Job], tables: Sequence[Path], ranks: int
) -> list[Rows]:
    """Return each job's rows in some tables, if the same software made them of the same input.

    If every job is there at its own level, the rerun was forced, and so none is kept.
    """
    solved: Rows = []
    for table in tables if any(job.place() for job in jobs) else ():
        with suppress(InputError):  # it is absent, or will be written anew
            solved += parquet.checked(table, subject.schema, subject.outputs).to_pylist()
    found = [_rows_of(job, solved, ranks) for job in jobs]
    places = [job.place() or {} for job in jobs]
    if all(
        rows and rows[0]["level"] == place["level"]
        for rows, place in zip(found, places, strict=True)
    ):
        return [[] for _ in jobs]
    return [
        [row | place | {"changes": job.changes} for row in rows]
        for job, place, rows in zip(jobs, places, found, strict=True)
    ]


def _rows_of(job: Job, solved: Rows, ranks: int) -> Rows:
    if not (solved and (place := job.place())):
        return []
    now = provenance(job.subject, job.inputs(), list(map(file_hash, job.files_read())), None, ranks)
    wanted = {key: now[key] for key in _ALIKE} | {
        "divisions": place["divisions"],
        "status": CONVERGED,
    }
    return [row for row in solved if wanted.items() <= row.items()][:1]
