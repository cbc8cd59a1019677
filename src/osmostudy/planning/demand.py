"""The memory and time that a job needs, estimated from its size with a margin."""

from typing import NamedTuple

from osmostudy.config.case import Case
from osmostudy.config.schemes import Element
from osmostudy.config.size import factorised_megabytes, unknowns
from osmostudy.config.solver import SolverSettings, uses_multigrid
from osmostudy.config.verification import Verification

_PYTHON_AND_COMPILER_MB, _COMPILING_MINUTES = 700, 5


class Demand(NamedTuple):
    mem_mb: int
    minutes: int
    ranks: int = 1


LIGHT = Demand(1000, 5)  # meshes, tables and figures


def expected_unknowns(job: Verification) -> int:
    """Exact on the square. gmsh fills the cube with about 4.6 N³ cells."""
    n = job.divisions or 1
    if job.domain == "square":
        return unknowns(job.scheme, [(n + 1) ** 2, 3 * n**2 + 2 * n, 2 * n**2], n)
    cells, surface = 4.6 * n**3 + 24, 14 * n**2 + 10
    facets, vertices = 2 * cells + surface / 2, cells / 6.5 + surface / 3
    return unknowns(job.scheme, [vertices, vertices + facets - cells, facets, cells], surface / 6)


def of_verification(job: Verification) -> Demand:
    count, degree = expected_unknowns(job), Element.parse(job.scheme.velocity).degree
    if uses_multigrid(job.solver, job.scheme, job.dimension, count):
        megabytes, seconds = 0.005 * degree * count, 2e-4 * degree * count
    else:
        megabytes = factorised_megabytes(count, job.dimension) * max(1, degree / 1.5)
        seconds = megabytes / 10
    return _with_margin(megabytes, seconds)


def of_benchmark(job: Verification) -> Demand:
    """Its first step is always factorised."""
    return of_verification(job.model_copy(update={"solver": SolverSettings(linear="direct")}))


def of_channel(case: Case) -> Demand:
    """Refinement has not happened yet, so this goes by the spacers and the tolerance."""
    if case.geometry.mesh:
        count = case.numerics.budget(2) // 2
    else:
        per_spacer = 150_000 * (0.01 / case.numerics.tolerance) ** 0.5
        count = min(case.numerics.budget(2), int(per_spacer * (0.3 + len(case.geometry.circles()))))
    megabytes = factorised_megabytes(count, 2)
    return _with_margin(megabytes, megabytes / 10)


def _with_margin(megabytes: float, seconds: float) -> Demand:
    memory = int(_PYTHON_AND_COMPILER_MB + 1.2 * megabytes)
    return Demand(memory, int(_COMPILING_MINUTES + 3 * seconds / 60))
