"""How far a long job has come, as log records that a terminal can draw as a bar."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

log = logging.getLogger(__name__)

type OnProgress = Callable[[float], None]
"""A listener to the share of a stage that is done."""

DESCRIPTION = {"is_description": True}
"""The `extra` of a log record that shows how an input was understood, and so needs no time."""

_QUIET_START, _PAUSE = 10.0, 1.0  # seconds


class Progress:
    """A bar for work in any unit that goes with time. Its plan may grow as the job learns more."""

    def __init__(self) -> None:
        self._planned = self._begun = self._done = 0.0
        self._start = self._told = perf_counter()

    def plan(self, work: float) -> None:
        self._planned += work

    def stage(self, name: str, work: float) -> OnProgress:
        """Begin a part of the plan. All earlier stages count as done."""
        first, self._begun = self._begun, self._begun + work

        def on_progress(share: float) -> None:
            self._done = max(self._done, first + work * min(1.0, share))
            self._report(name)

        on_progress(0)
        return on_progress

    def _report(self, name: str) -> None:
        now = perf_counter()
        if now < max(self._start + _QUIET_START, self._told + _PAUSE) or not self._done:
            return
        self._told, share = now, self._done / max(self._planned, self._begun)
        minutes = (now - self._start) * (1 - share) / share / 60
        left = f"about {minutes:.0f} min" if minutes >= 1 else "under a minute"
        log.debug("%.0f %% done, %s left: %s", 100 * share, left, name, extra={"share": share})


@contextmanager
def quiet(name: str) -> Iterator[None]:
    """Hold a logger, and those below it, to warnings for a while."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(max(level, logging.WARNING))
    try:
        yield
    finally:
        logger.setLevel(level)
