"""The one way in which any job is run, and its results are written."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from osmostudy.errors import InputError, OsmostudyError, reason_of
from osmostudy.jobs.handout import earlier_handouts
from osmostudy.jobs.job import Job
from osmostudy.jobs.reuse import earlier_rows
from osmostudy.jobs.subject import Subject
from osmostudy.records import parquet
from osmostudy.records.atomic import check_writable
from osmostudy.records.folder import Content, RecordLock, write_folder
from osmostudy.records.provenance import cost, file_hash, provenance
from osmostudy.runtime.parallel import on_root, unheeded_settings, world
from osmostudy.runtime.resources import Stopwatch

log = logging.getLogger(__name__)

type Row = dict[str, Any]
type Warn = Callable[[Iterable[str]], None]

UNFINISHED_FOLDER = ".osmostudy-unfinished"


class Run:
    """What a subject's `solve` fills in. After a failure, the rows hold what was known by then."""

    def __init__(self, job: Job, pictures: Path | None, unfinished: Path | None) -> None:
        self._job, self.comm, self.watch = job, world(), Stopwatch()
        self.warnings: list[str] = []
        self.pictures = pictures
        """The folder for any that is drawn before the solve, if figures are wanted."""
        self.unfinished = unfinished
        """A folder for what a killed run should find again."""
        self.checkpoints: list[Path] = []
        """This run's own files in that folder. They go once the results are whole."""
        self.file_hashes = list(map(file_hash, job.files_read()))
        """The contents of the files that the case names, as they were at the start."""
        self.rows: list[Row] = [{}]
        self.files: dict[str, Content] = {}
        self.drawn: list[str] = []
        self.mesh_hash: str | None = None
        self.solution: Any = None
        """What a caller may want beside the rows, such as the fields."""

    def warn(self, lines: Iterable[str]) -> None:
        """Show warnings as they arise, and keep them for the record."""
        for line in lines:
            log.warning("%s", line)
            self.warnings.append(line)

    @cached_property
    def provenance(self) -> Row:
        job = self._job
        hashes = self.file_hashes, self.mesh_hash
        return provenance(job.subject, job.inputs(), *hashes, self.comm.size)


def run_jobs(
    subject: Subject,
    jobs: Sequence[Job],
    record: Path | None,
    *,
    figures: bool = False,
    finish: Callable[[], None] = lambda: None,
    keep: Callable[[Any], None] = lambda solution: None,
    earlier: Sequence[Path] = (),
) -> list[Row]:
    """Solve each job, and write the rows of all to `record`, with any other files beside it.

    Earlier results stay until all the new ones are whole. One rank then calls `finish`, while the
    record is still reserved for this run. `keep` is given the last job's solution. A job whose rows
    are in one of the `earlier` tables is not solved again.
    """
    solve = subject.module("job").solve  # which starts MPI, if it needs that
    rows, files, outdated = list[Row](), dict[str, Content](), set(subject.files)
    unfinished, checkpoints = record and record.parent / UNFINISHED_FOLDER, list[Path]()
    with _reserved(subject, record):
        solved = on_root(world(), lambda: earlier_rows(subject, jobs, earlier, world().size))
        for job, kept in zip(jobs, solved, strict=True):
            if kept:
                log.info("%s: kept from the earlier table", job.source)
                rows += kept
                continue
            run = Run(job, record.parent if record and figures else None, unfinished)
            ending = _attempt(solve, job, run) | {"changes": job.changes} | run.provenance
            common = {name: value for name, value in ending.items() if name in subject.schema.names}
            rows += [common | row for row in run.rows]
            files |= run.files
            outdated -= set(run.drawn)
            checkpoints += run.checkpoints
            if job is jobs[-1]:
                keep(run.solution)
        if record and unfinished:
            files[record.name] = parquet.rows(rows, subject.schema, subject.outputs)
            read = [path for job in jobs for path in job.files_read()]
            outdated |= set(earlier_handouts(record.parent, read) if subject.command else ())
            on_root(world(), lambda: write_folder(record.parent, files, outdated))
            on_root(world(), lambda: _remove_checkpoints(checkpoints, unfinished))
            on_root(world(), finish)
    return rows


@contextmanager
def _reserved(subject: Subject, record: Path | None) -> Iterator[None]:
    """Keep other runs from a record, once it is sure that the subject may write there."""
    if record is None:
        yield
        return
    if record.is_dir():
        raise InputError(f"{record}: is a folder; the record needs the name of a Parquet file")
    on_root(world(), lambda: check_writable(record.parent))
    lock = RecordLock(record)
    try:
        on_root(world(), lock.acquire)
        on_root(world(), lambda: _refuse_other_results(subject, record))
        yield
    finally:
        lock.release()


def _refuse_other_results(subject: Subject, record: Path) -> None:
    columns = parquet.column_names(record)
    if "format_version" in columns and not subject.wrote(columns):
        raise InputError(
            f"{record.parent}: holds {record.name}, of another kind than a {subject.noun} writes, "
            "and those results would be lost; write elsewhere, or delete them first"
        )


def _remove_checkpoints(paths: list[Path], folder: Path) -> None:
    for path in paths:
        path.unlink(missing_ok=True)
    if not folder.is_dir():
        return
    if any(folder.iterdir()):
        cure = "delete it unless that is to resume"
        log.warning("%s holds checkpoints of another run; %s", folder, cure)
    else:
        folder.rmdir()


def _attempt(solve: Any, job: Job, run: Run) -> Row:
    """Solve a job, and return how it ended. A failure has its reason, and no times."""
    if description := job.description():
        log.info(description)
    run.warn([*job.implausible, *unheeded_settings()])
    try:
        solve(job, run)
    except Exception as error:
        if not job.may_fail:
            if isinstance(error, OsmostudyError):
                raise job.blamed(error) from None
            raise
        log.warning("failed, as allowed: %s", reason := reason_of(error, run.comm.size))
        return {"status": reason, "warnings": "\n".join(run.warnings) or None}
    return {"warnings": "\n".join(run.warnings), **cost(run.watch, run.comm)}
