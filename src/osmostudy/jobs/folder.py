"""The place of a job's results: its record, and the files beside it."""

import logging
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa

from osmostudy.errors import InputError
from osmostudy.inputs.files import file_hash
from osmostudy.jobs.job import Job
from osmostudy.jobs.running import Content, Row, Run, run_job
from osmostudy.jobs.subject import Subject
from osmostudy.records import parquet
from osmostudy.records.atomic import check_writable
from osmostudy.records.lock import RecordLock
from osmostudy.records.receipts import (
    Writer,
    is_unchanged,
    is_unknown,
    receipt_of,
    refuse_to_replace,
    write_files,
)
from osmostudy.runtime.parallel import on_root, world

log = logging.getLogger(__name__)

UNFINISHED_FOLDER = ".osmostudy-unfinished"
PAGE, WORKBOOK = HANDOUTS = "report.html", "results.xlsx"
MARK = "osmostudy, for one case"  # which tells these files from a study's report
_HEAD = 1000  # bytes


class JobFolder:
    """A record with the files beside it, which one run at a time replaces as a whole.

    Args:
        subject: The subject whose results they are.
        record: The record's path.
        root: The folder of the study's results, if it belongs to a study.
    """

    def __init__(self, subject: Subject, record: Path, root: Path | None = None) -> None:
        self._subject, self.record, self._root = subject, record, root
        self.unfinished = record.parent / UNFINISHED_FOLDER

    def _files(self) -> list[Path]:
        """Return the files that a solve may write beside the record, apart from figures."""
        names = (name for name in self._subject.files if not name.endswith(".png"))
        return list(map(self.record.with_name, names))

    def _figures_and_handouts(self) -> list[Path]:
        """Return the figures that may stand beside the record, and any page and workbook there."""
        names = (name for name in self._subject.files if name.endswith(".png"))
        paths = [self.record.with_name(n).with_suffix(s) for n in names for s in (".png", ".pdf")]
        return paths + (earlier_handouts(self.record.parent) if self._subject.command else [])

    def solved_files(self) -> list[Path]:
        """Return the files beside the record that its solve has written, and no later step."""
        shown = (
            p for p in self._figures_and_handouts() if p.name not in HANDOUTS and is_unchanged(p)
        )
        return [p for p in (*self._files(), *shown) if p.exists() and not receipt_of(p).recipe_hash]

    def is_intact(self) -> bool:
        """Tell whether the record, and each file that its solve wrote, is still as written."""
        written = (path for path in (self.record, *self._files()) if receipt_of(path).versions)
        return all(map(is_unchanged, written))

    def _lacks_receipts(self) -> bool:
        """Tell whether an earlier release wrote here, or the hidden files were not copied."""
        return is_unknown(self.record) and "format_version" in parquet.column_names(self.record)

    def check(self, *, figures: bool) -> None:
        """Refuse to start a run that would destroy other results, or a file of the user's."""
        columns = parquet.column_names(self.record)
        if not self._root and "format_version" in columns and not self._subject.wrote(columns):
            raise InputError(
                f"{self.record.parent}: holds {self.record.name}, of another kind than a "
                f"{self._subject.noun} writes, and those results would be lost; write elsewhere, "
                "or delete them first"
            )
        refuse_to_replace([self.record, *self._files()], may_be_unknown=self._lacks_receipts())
        refuse_to_replace(self._figures_and_handouts() if figures else (), may_be_unknown=True)

    @contextmanager
    def reserved(self, *, figures: bool) -> Iterator[None]:
        """Keep other runs away, once it is sure that this one may write here."""
        if self.record.is_dir():
            raise InputError(
                f"{self.record}: is a folder; the record needs the name of a Parquet file"
            )
        on_root(world(), lambda: check_writable(self.record.parent))
        lock = RecordLock(self.record)
        try:
            on_root(world(), lock.acquire)
            on_root(world(), lambda: self.check(figures=figures))
            yield
        finally:
            lock.release()

    def write(self, jobs: Sequence[Job], rows: list[Row], files: Mapping[str, Content]) -> None:
        """Write the jobs' rows and other files, and remove what is left of earlier results."""
        writers = as_writers(self.record, self._subject, rows, files)
        writers = {p: write for p, write in writers.items() if not self._is_taken(p)}
        read = {str(p): file_hash(p) for job in jobs for p in job.files_read()}
        for term_files in {row.get("term_files") for row in rows}:
            read |= {str(p): c for p, c in jobs[0].files_opened(term_files).items()}
        inputs, is_inherited = {Path(name).resolve() for name in read}, self._lacks_receipts()
        outdated = (
            path
            for path in (*self._files(), *self._figures_and_handouts())
            if is_unchanged(path) or (is_inherited and is_unknown(path))
            if path.resolve() not in inputs
        )
        code = {f"the source of osmostudy.{self._subject.name}": jobs[0].code_hash()}
        write_files(writers, outdated=outdated, read=read | code, root=self._root)

    def draw(self, draw: Callable[[Path], object]) -> dict[str, Content]:
        """Have a function fill an empty folder with figures, and put those beside the record."""
        with TemporaryDirectory() as scratch:
            draw(Path(scratch))
            drawn = {path.name: path.read_bytes() for path in sorted(Path(scratch).iterdir())}
        files = {name: partial(Path.write_bytes, data=data) for name, data in drawn.items()}
        writers = {self.record.with_name(name): write for name, write in files.items()}
        for path in list(filter(self._is_taken, writers)):
            log.warning("%s is a file of yours, so it is kept; rename it to get this run's", path)
            del writers[path]
        write_files(writers, root=self._root)
        return dict(files)

    def show(self, png: str, plot: Callable[[Path], None]) -> dict[str, Content]:
        """Draw one figure before the solve, so that the user can look at it while waiting."""
        log.info("it is drawn in %s", self.record.with_name(png))
        return self.draw(lambda scratch: plot(scratch / png))

    def _is_taken(self, path: Path) -> bool:
        """Tell whether a file of the user's has the name of a figure, a page or a workbook."""
        if path.suffix in (".png", ".pdf") and path != self.record:
            return is_unknown(path) and not self._lacks_receipts()
        is_a_handout = path.name in HANDOUTS and path != self.record
        return is_a_handout and path.exists() and path not in earlier_handouts(path.parent)

    def remove_checkpoints(self, run: Run) -> None:
        """Remove a finished run's checkpoints, and warn of any that another has left."""
        for path in run.checkpoints:
            path.unlink(missing_ok=True)
        if not self.unfinished.is_dir():
            return
        if any(self.unfinished.iterdir()):
            hint = "delete it unless that is to resume"
            log.warning("%s holds checkpoints of another run; %s", self.unfinished, hint)
        else:
            self.unfinished.rmdir()


def earlier_handouts(folder: Path) -> list[Path]:
    """Return a case's page and workbook in a folder. A study's report or a user's file is none."""
    return [folder / name for name in HANDOUTS if _has_the_mark(folder / name)]


def _has_the_mark(path: Path) -> bool:
    with suppress(OSError, KeyError, zipfile.BadZipFile):
        if path.name == WORKBOOK:
            with zipfile.ZipFile(path) as book, book.open("docProps/core.xml") as properties:
                return MARK.encode() in properties.read(4 * _HEAD)
        with path.open("rb") as page:
            return MARK.encode() in page.read(_HEAD)
    return False


def as_writers(
    record: Path, subject: Subject, rows: list[Row], files: Mapping[str, Content]
) -> dict[Path, Writer]:
    """Return what writes each of a job's files, and last its record."""
    contents = {**files, record.name: parquet.rows(rows, subject.schema, subject.outputs)}
    return {
        record.with_name(name): partial(parquet.write, one) if isinstance(one, pa.Table) else one
        for name, one in contents.items()
    }


def run_jobs(
    subject: Subject,
    jobs: Sequence[Job],
    record: Path | None,
    draw: Callable[[Path], object] | None = None,
) -> tuple[list[Row], Any]:
    """Solve the jobs of a command or a Python call. Return their rows, and the last one's fields.

    Args:
        subject: Their subject.
        jobs: The jobs, whose rows make one record.
        record: The path for that record, if any. Earlier results stay until the new are whole.
        draw: A function that then fills a folder with the figures, the page and the workbook.
    """
    solve = subject.module("job").solve  # which starts MPI, if it needs that
    folder, rows = record and JobFolder(subject, record), list[Row]()
    with folder.reserved(figures=bool(draw)) if folder else nullcontext():
        for job in jobs:
            options = (folder.show if draw else None, folder.unfinished) if folder else ()
            run, fields = run_job(job, solve, subject.schema, *options)
            rows += run.rows
        if folder:
            on_root(world(), lambda: folder.write(jobs, rows, run.files | run.pictures))
            on_root(world(), lambda: folder.remove_checkpoints(run))
        if folder and draw:
            on_root(world(), lambda: folder.draw(draw))
    return rows, fields
