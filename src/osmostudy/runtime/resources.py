"""The memory and time that a job asks for."""

from typing import NamedTuple

_PYTHON_AND_COMPILER_MB, _COMPILING_MINUTES = 700, 5


class Resources(NamedTuple):
    mem_mb: int
    minutes: int
    ranks: int = 1
    unknowns: int = 0
    """Of a job that runs under MPI if it is large."""


LIGHT = Resources(1000, 5)  # meshes, tables and figures


def with_margin(megabytes: float, seconds: float, unknowns: int = 0) -> Resources:
    memory = int(_PYTHON_AND_COMPILER_MB + 1.2 * megabytes)
    return Resources(memory, int(_COMPILING_MINUTES + 3 * seconds / 60), unknowns=unknowns)
