"""Progress and failures on the terminal, from one process or from many MPI ranks."""

import logging
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from osmostudy.errors import OsmostudyError
from osmostudy.runtime.parallel import world


def is_first_rank() -> bool:
    return world().rank == 0


def say(text: str) -> None:
    if is_first_rank():
        print(text)


class _Progress(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        if record.levelno >= logging.WARNING:
            return f"warning: {record.getMessage()}"
        if "as understood" in record.msg:
            return record.getMessage()
        indent = "  " * (record.levelno < logging.INFO)
        return f"[{record.relativeCreated / 1000:6.1f} s] {indent}{record.getMessage()}"


def show_progress() -> None:
    handler = logging.StreamHandler()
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


def _fail(message: str, status: int) -> NoReturn:
    """The other ranks may be waiting for this one, so a failure aborts them all."""
    if not is_first_rank():
        time.sleep(3)  # if the first rank has failed too, its message is enough
    print(message, file=sys.stderr, flush=True)
    if world().size > 1:
        time.sleep(0.2)  # lets the launcher pass the message on
        world().Abort(status)
    sys.exit(status)
