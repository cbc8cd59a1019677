"""The one way in which any job is solved, and its rows get their provenance."""

import json
import logging
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa

from osmostudy.errors import OsmostudyError, reason_of
from osmostudy.inputs.files import file_hash
from osmostudy.inputs.terms.term import code_of
from osmostudy.jobs.job import Job
from osmostudy.records.hashes import digest
from osmostudy.records.provenance import cost, software
from osmostudy.runtime.parallel import unheeded_settings, world
from osmostudy.runtime.progress import DESCRIPTION
from osmostudy.runtime.resources import Stopwatch, reset_peak_memory

log = logging.getLogger(__name__)

type Row = dict[str, Any]
type Warn = Callable[[Iterable[str]], None]
type Content = pa.Table | Callable[[Path], object]
"""A table, or a function that writes another kind of file."""
type Show = Callable[[str, Callable[[Path], None]], dict[str, Content]]
"""A function that draws a named figure into the results' folder at once, and returns its files."""
type Solve = Callable[[Any, Run], Any]
"""A subject's `solve`, which fills in a job's run. It may return the fields, for a caller."""


class Run:
    """What a subject's `solve` fills in. After a failure, the rows hold what was known by then."""

    def __init__(self, job: Job, show: Show | None, unfinished: Path | None) -> None:
        self._job, self.comm, self.watch = job, world(), Stopwatch()
        self.warnings: list[str] = []
        self.show = show
        """What shows a figure before the solve, if figures are wanted."""
        self.pictures: dict[str, Content] = {}
        """The files that `show` has returned."""
        self.unfinished = unfinished
        """A folder for what a killed run should find again."""
        self.checkpoints: list[Path] = []
        """This run's own files in that folder. They go once the results are whole."""
        self.checksums = list(map(file_hash, job.files_read()))
        """The checksums of the files that the job names, as they were at the start."""
        self.rows: list[Row] = [{}]
        self.files: dict[str, Content] = {}
        self.mesh_hash: str | None = None

    def warn(self, lines: Iterable[str]) -> None:
        """Show warnings as they arise, and keep them for the record."""
        for line in lines:
            log.warning("%s", line)
            self.warnings.append(line)

    @cached_property
    def provenance(self) -> Row:
        inputs = self._job.as_stored(self._job.inputs())
        return software(self.comm.size) | {
            "mesh_hash": self.mesh_hash,
            "inputs": inputs,
            "input_hash": digest(inputs, *self.checksums),
            "code_hash": self._job.code_hash(),
        }


def run_job(
    job: Job,
    solve: Solve,
    schema: pa.Schema,
    show: Show | None = None,
    unfinished: Path | None = None,
) -> tuple[Run, Any]:
    """Call a subject's `solve`, and complete the rows with the warnings, cost and provenance.

    The result is the run, and any fields that `solve` has returned.
    """
    code_of.cache_clear()
    reset_peak_memory()
    run = Run(job, show, unfinished)
    ending, fields = _attempt(solve, job, run)
    opened = [code_of(file).opened for file in job.python_files()]
    term_files = json.dumps(opened, sort_keys=True) if opened else None
    # If a file was saved during the solve, it is unknown which version was read.
    if run.checksums == list(map(file_hash, job.files_read())):
        ending["job_hash"] = job.hash(run.checksums, term_files, has_failed="status" in ending)
    ending |= {"term_files": term_files, "changes": job.changes} | run.provenance
    common = {name: value for name, value in ending.items() if name in schema.names}
    run.rows = [_with_stored_paths(common | row, job) for row in run.rows]
    return run, fields


def _attempt(solve: Solve, job: Job, run: Run) -> tuple[Row, Any]:
    """Solve a job, and return how it ended and any fields. A failure has no times."""
    if description := job.description():
        log.info(description, extra=DESCRIPTION)
    run.warn([*job.implausible, *unheeded_settings()])
    try:
        fields = solve(job, run)
    except Exception as error:
        if not job.may_fail:
            if isinstance(error, OsmostudyError):
                raise job.blamed(error) from None
            raise
        log.warning("failed, as allowed: %s", reason := reason_of(error, run.comm.size))
        return {"status": reason, "warnings": "\n".join(run.warnings) or None}, None
    return {"warnings": "\n".join(run.warnings), **cost(run.watch, run.comm)}, fields


def _with_stored_paths(row: Row, job: Job) -> Row:
    """Return a row whose messages name the job's files as its `inputs` do."""
    for column in filter(row.get, ("status", "warnings")) if job.files_read() else ():
        for given, stored in job.stored_paths().items():
            row[column] = row[column].replace(given, stored)
    return row
