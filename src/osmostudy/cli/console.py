"""Progress and failures on the terminal, from one process or from many MPI ranks."""

import io
import logging
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from osmostudy.errors import OsmostudyError
from osmostudy.runtime.parallel import world

_BETWEEN_BARS = 30  # seconds


def is_first_rank() -> bool:
    return world().rank == 0


def say(text: str) -> None:
    _clear_bars()
    if is_first_rank():
        print(text)


class _Progress(logging.Formatter):
    def __init__(self) -> None:
        super().__init__()
        self._start = time.time()

    def format(self, record: logging.LogRecord) -> str:
        if record.levelno >= logging.WARNING:
            return f"warning: {record.getMessage()}"
        if hasattr(record, "is_description"):
            return record.getMessage()
        indent = "  " if record.levelno < logging.INFO else ""
        return f"[{record.created - self._start:6.1f} s] {indent}{record.getMessage()}"


class _Terminal(logging.StreamHandler):
    """A record with a `share` is a bar, which the next record replaces. A file gets few of them."""

    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None
        self._written = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        share = getattr(record, "share", None)
        if share is not None and self.stream.isatty():
            self._draw(share, record.getMessage())
        elif share is None or record.created > self._written + _BETWEEN_BARS:
            self._written = self._written if share is None else record.created
            self.clear()
            super().emit(record)

    def _draw(self, share: float, text: str) -> None:
        from rich.console import Console  # slow to load, and most jobs are short
        from rich.progress import BarColumn, Progress, TextColumn

        if self._bar is None:
            columns = BarColumn(20), TextColumn("{task.description}", markup=False)
            self._bar = Progress(*columns, console=Console(file=self.stream), transient=True)
            self._bar.add_task(text, total=1)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=share, description=text, refresh=True)

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.stop()
        self._bar = None


def _clear_bars() -> None:
    for handler in logging.getLogger("osmostudy").handlers:
        if isinstance(handler, _Terminal):
            handler.clear()


def show_progress() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a batch job's locale may have no ³ or µ
    handler = _Terminal()
    handler.setFormatter(_Progress())
    handler.addFilter(lambda _: is_first_rank())
    log = logging.getLogger("osmostudy")
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    log.propagate = False


@contextmanager
def reporting_failures() -> Iterator[None]:
    try:
        yield
    except OsmostudyError as error:
        _fail(f"error: {error}", error.exit_status)
    except OSError as error:
        _fail(f"error: {error.filename or 'a file'}: {error.strerror or error}", 1)
    except MemoryError:
        _fail("error: out of memory; use a coarser mesh", 1)
    except ImportError as error:
        _fail(f"error: {error}; `osmostudy doctor` says what to install", 1)
    except Exception:
        _fail(traceback.format_exc(), 1)
    finally:
        _clear_bars()


def _fail(message: str, status: int) -> NoReturn:
    """End with a message. The other ranks may be waiting for this one, so all are aborted."""
    if not is_first_rank():
        time.sleep(3)  # if the first rank has failed too, its message is enough
    _clear_bars()
    print(message, file=sys.stderr, flush=True)
    if world().size > 1:
        time.sleep(0.2)  # lets the launcher pass the message on
        world().Abort(status)
    sys.exit(status)
