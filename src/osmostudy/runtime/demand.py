"""The memory and time that a job asks for."""

from typing import NamedTuple

_PYTHON_AND_COMPILER_MB, _COMPILING_MINUTES = 700, 5


class Demand(NamedTuple):
    mem_mb: int
    minutes: int
    ranks: int = 1


LIGHT = Demand(1000, 5)  # meshes, tables and figures


def with_margin(megabytes: float, seconds: float) -> Demand:
    memory = int(_PYTHON_AND_COMPILER_MB + 1.2 * megabytes)
    return Demand(memory, int(_COMPILING_MINUTES + 3 * seconds / 60))
