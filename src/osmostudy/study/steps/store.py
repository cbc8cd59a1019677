"""Every solve of a study, kept under its hash, so that undoing an edit costs no solve."""

import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from osmostudy.errors import InputError
from osmostudy.jobs.folder import as_writers
from osmostudy.jobs.job import Job
from osmostudy.jobs.running import Content, Row
from osmostudy.jobs.subject import Subject
from osmostudy.records import parquet
from osmostudy.records.atomic import link_or_copy
from osmostudy.records.receipts import HIDDEN, files_with_receipts, is_unchanged, write_files

_RECORD = "record.parquet"


class Solved(NamedTuple):
    """One job's rows, and the other files that it wrote, by name."""

    rows: list[Row]
    files: Mapping[str, Content]


def rows_by_job(record: Path) -> list[list[Row]]:
    """Return the rows of each job in a record. One that is absent or damaged has none."""
    with suppress(InputError):
        rows = parquet.read_whole(record).to_pylist()
        by_job = groupby(rows, lambda row: (row.get("job_hash"), row.get("changes")))
        return [list(of_a_job) for _, of_a_job in by_job]
    return []


class Store:
    """A hidden folder of the results. Deleting it frees space, and loses no current result."""

    def __init__(self, results: Path, subject: Subject) -> None:
        self._root, self._subject = results / HIDDEN / "solves", subject

    def _folder(self, job: Job) -> Path:
        """Return the folder of a job's solves, whichever files their terms have opened."""
        return self._root / job.planned_hash()

    def find(self, job: Job) -> Solved | None:
        """Return the job's latest solve that is current and undamaged, if there is one."""
        job = job.model_copy(update={"may_fail": False})  # a failure is worth another try
        for record in sorted(self._folder(job).glob(f"*/{_RECORD}"), reverse=True):
            files = files_with_receipts(record.parent)
            found = rows_by_job(record)
            if found and job.has_made(found[0][0]) and all(map(is_unchanged, files)):
                return Solved(found[0], _links(path for path in files if path != record))
        return None

    def add(self, job: Job, solved: Solved) -> Solved:
        """Keep a solve. Return it with links to the kept files, so that none is written twice."""
        record = self._folder(job) / str(time.time_ns()) / _RECORD
        write_files(as_writers(record, self._subject, *solved))
        return Solved(solved.rows, _links(map(record.with_name, solved.files)))


def _links(files: Iterable[Path]) -> dict[str, Content]:
    return {path.name: partial(link_or_copy, path) for path in files}
