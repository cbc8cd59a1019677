"""The one way in which any job is run, and its results are written."""

import logging
import shutil
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from osmostudy.errors import InputError, OsmostudyError, reason_of
from osmostudy.jobs.job import Job
from osmostudy.jobs.subject import Subject
from osmostudy.records import parquet
from osmostudy.records.atomic import check_writable
from osmostudy.records.folder import Content, write_folder
from osmostudy.records.provenance import cost, provenance
from osmostudy.records.warnings import Warnings
from osmostudy.runtime.parallel import on_root, world
from osmostudy.runtime.usage import Stopwatch

log = logging.getLogger(__name__)

type Row = dict[str, Any]

UNFINISHED_FOLDER = ".osmostudy-unfinished"


class Run:
    """What a subject's `solve` fills in. After a failure, the rows hold what was known by then."""

    def __init__(self, job: Job, pictures: Path | None, unfinished: Path | None) -> None:
        self._job, self.comm, self.watch, self.warnings = job, world(), Stopwatch(), Warnings(log)
        self.pictures = pictures
        """The folder for any that is drawn before the solve, if figures are wanted."""
        self.unfinished = unfinished
        """A folder for what a killed run should find again. It goes once the results are whole."""
        self.rows: list[Row] = [{}]
        self.files: dict[str, Content] = {}
        self.drawn: list[str] = []
        self.mesh_hash: str | None = None

    @cached_property
    def provenance(self) -> Row:
        return provenance(self._job.subject, self._job.inputs(), self.mesh_hash, self.comm.size)


def run_jobs(
    subject: Subject, jobs: Sequence[Job], record: Path | None, *, figures: bool = False
) -> list[Row]:
    """Solve each job, and write the rows of all to `record`, with any other files beside it.

    Earlier results stay until all the new ones are whole.
    """
    solve = subject.module("job").solve  # which starts MPI, if it needs that
    if record:
        if record.is_dir():
            raise InputError(f"{record}: is a folder; the record needs the name of a Parquet file")
        on_root(world(), lambda: check_writable(record.parent))
    rows, files, outdated = list[Row](), dict[str, Content](), set(subject.files)
    unfinished = record and record.parent / UNFINISHED_FOLDER
    for job in jobs:
        run = Run(job, record.parent if record and figures else None, unfinished)
        ending = _attempt(solve, job, run) | {"changes": job.changes} | run.provenance
        common = {name: value for name, value in ending.items() if name in subject.schema.names}
        rows += [common | row for row in run.rows]
        files |= run.files
        outdated -= set(run.drawn)
    if record and unfinished:
        files[record.name] = parquet.rows(rows, subject.schema)
        on_root(world(), lambda: write_folder(record.parent, files, outdated))
        on_root(world(), lambda: shutil.rmtree(unfinished, ignore_errors=True))
    return rows


def _attempt(solve: Any, job: Job, run: Run) -> Row:
    """How it ended. A failure has its reason, and no times."""
    if description := job.description():
        log.info(description)
    run.warnings.add(job.implausible)
    try:
        solve(job, run)
    except Exception as error:
        if not job.may_fail:
            if isinstance(error, OsmostudyError):
                raise job.blamed(error) from None
            raise
        log.warning("failed, as allowed: %s", reason := reason_of(error, run.comm.size))
        return {"status": reason, "warnings": run.warnings.text or None}
    return {"warnings": run.warnings.text, **cost(run.watch, run.comm)}
