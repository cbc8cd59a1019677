"""The time and memory that a job asks for, and those that it uses."""

import re
import resource
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

_PYTHON_AND_COMPILER_MB, _COMPILING_MINUTES = 700, 5
_spent: defaultdict[str, float] = defaultdict(float)


class Resources(NamedTuple):
    mem_mb: int
    minutes: int
    ranks: int = 1
    unknowns: int = 0
    """The unknowns of a job that runs under MPI if it is large."""


LIGHT = Resources(1000, 5)  # meshes, tables and figures


def with_margin(megabytes: float, seconds: float, unknowns: int = 0) -> Resources:
    memory = int(_PYTHON_AND_COMPILER_MB + 1.2 * megabytes)
    return Resources(memory, int(_COMPILING_MINUTES + 3 * seconds / 60), unknowns=unknowns)


@contextmanager
def timed(activity: str) -> Iterator[None]:
    """Charge a block's time to `activity`, less whatever nested blocks charge elsewhere."""
    start, charged = perf_counter(), sum(_spent.values())
    try:
        yield
    finally:
        nested = sum(_spent.values()) - charged
        _spent[activity] += perf_counter() - start - nested


class Stopwatch:
    """The seconds since its creation, by activity."""

    def __init__(self) -> None:
        self._start, self._before = perf_counter(), _spent.copy()

    def spent(self, activity: str) -> float:
        return _spent[activity] - self._before[activity]

    def total(self) -> float:
        """Return wall time without form compilation, which a machine does only once."""
        return perf_counter() - self._start - self.spent("compile")


def reset_peak_memory() -> None:
    """Have Linux forget this process's peak, which an earlier job in it may have set."""
    with suppress(OSError):  # other systems keep it
        Path("/proc/self/clear_refs").write_text("5")


def peak_megabytes() -> float:
    """Return the largest resident size of this process since `reset_peak_memory`."""
    status = Path("/proc/self/status")
    # On Linux getrusage would report the parent's peak, if that was higher.
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(peak[1]) / 1024
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
