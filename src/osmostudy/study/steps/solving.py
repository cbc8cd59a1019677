"""A step that solves jobs into records. It solves none whose result it can find."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self

from osmostudy.errors import OsmostudyError
from osmostudy.inputs.files import file_hash
from osmostudy.jobs.folder import JobFolder
from osmostudy.jobs.job import Job
from osmostudy.jobs.running import Row, Run, Solve, run_job
from osmostudy.records.hashes import Checksum, digest
from osmostudy.runtime.parallel import on_root, world
from osmostudy.study.steps.store import Solved, Store, rows_by_job
from osmostudy.subjects import subject_named

log = logging.getLogger(__name__)

_ATTEMPTS = 3


def record_is_current(record: Path, jobs: Sequence[Job], checksum: Checksum = file_hash) -> bool:
    """Tell whether a record holds the rows of just these jobs, each with its job's hash."""
    found = rows_by_job(record)
    return len(found) == len(jobs) and all(
        job.has_made(rows[0], checksum) for job, rows in zip(jobs, found, strict=True)
    )


def batch_file(record: str | Path) -> Path:
    """Return the file that takes a batch from Snakemake to its rule, given its first record."""
    return Path(".snakemake", "osmostudy", "batches", f"{digest(str(record))}.json")


class Batch(NamedTuple):
    """The jobs that one process solves."""

    results: Path
    records: dict[Path, list[Job]]
    """The jobs of each record."""
    forced: list[Path]
    """The records that the user wants solved again, even if they are current."""

    def write(self) -> None:
        path = next(iter(self.records))
        records = {
            str(record): [(job.subject, job.model_dump(mode="json")) for job in jobs]
            for record, jobs in self.records.items()
        }
        batch_file(path).parent.mkdir(parents=True, exist_ok=True)
        entries = [self.results, records, self.forced]
        batch_file(path).write_text(json.dumps(entries, default=str), encoding="utf-8")

    @classmethod
    def read(cls, path: Path) -> Self:
        results, records, forced = json.loads(path.read_bytes())
        jobs = {
            Path(record): [subject_named(name).job.model_validate(job) for name, job in each]
            for record, each in records.items()
        }
        return cls(Path(results), jobs, list(map(Path, forced)))

    def run(self, solve: Solve) -> None:
        """Bring each record up to date, with a subject's `solve`. One's failure stops no other."""
        # A level that is put between two others moves the later ones to other records.
        earlier = on_root(world(), lambda: [r for path in self.records for r in rows_by_job(path)])
        failures = []
        for record, jobs in self.records.items():
            try:
                _Update(self.results, record, solve, earlier).run(jobs, record in self.forced)
            except OsmostudyError as error:
                failures.append(error)
        if failures:
            raise type(failures[0])("\n".join(dict.fromkeys(map(str, failures))))


class _Update:
    """The making of one record. Only the first MPI rank reads and writes results."""

    def __init__(self, results: Path, record: Path, solve: Solve, earlier: list[list[Row]]) -> None:
        self._results, self._record, self._solve, self._earlier = results, record, solve, earlier

    def run(self, jobs: list[Job], is_forced: bool) -> None:
        self._subject = subject_named(jobs[0].subject)
        self._store = Store(self._results, self._subject)
        self._folder = JobFolder(self._subject, self._record, self._results)
        with self._folder.reserved(figures=False):
            for _ in range(_ATTEMPTS):
                solved = [self._result(job, is_forced) for job in jobs]
                if on_root(world(), lambda: self._write(jobs, solved)):  # noqa: B023
                    return
                log.info("a file was saved during the solve, so that is repeated")
        opened = jobs[0].files_opened(solved[0].rows[0].get("term_files"))
        files = ", ".join(map(str, [*jobs[0].files_read(), *opened]))
        raise OsmostudyError(
            f"{jobs[0].source}: one of its files keeps changing while it is solved ({files}); "
            "stop whatever writes it, and run again"
        )

    def _result(self, job: Job, is_forced: bool) -> Solved:
        if not is_forced and (found := on_root(world(), lambda: self._found(job))):
            log.info("%s: was solved before, from the same input by the same code", job.source)
            return found
        folder = self._folder
        run, _ = run_job(job, self._solve, self._subject.schema, folder.show, folder.unfinished)
        return on_root(world(), lambda: self._kept(job, run))

    def _found(self, job: Job) -> Solved | None:
        # Rows alone are a whole result only if the subject writes no other files.
        if not self._subject.files:
            for rows in self._earlier:
                if job.has_made(rows[0]):
                    return Solved(rows, {})
        return self._store.find(job)

    def _kept(self, job: Job, run: Run) -> Solved:
        solved = self._store.add(job, Solved(run.rows, run.files | run.pictures))
        self._folder.remove_checkpoints(run)
        return solved

    def _write(self, jobs: list[Job], solved: list[Solved]) -> bool:
        """Write the record, unless a file has changed since one of its jobs read it."""
        pairs = list(zip(jobs, solved, strict=True))
        if not all(job.has_made(one.rows[0]) for job, one in pairs):
            return False
        columns = self._subject.schema.names
        rows = [
            row | {name: value for name, value in job.labels().items() if name in columns}
            for job, one in pairs
            for row in one.rows
        ]
        self._folder.write(jobs, rows, solved[-1].files)
        return True
