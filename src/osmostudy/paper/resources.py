"""The memory and time that a manufactured problem needs, estimated from its size with a margin."""

from math import factorial

from osmostudy.errors import InputError
from osmostudy.inputs.size import factorised_megabytes, ranks_needed, unknowns
from osmostudy.inputs.solver import uses_multigrid
from osmostudy.paper.inputs import PaperJob
from osmostudy.runtime.resources import Resources, with_margin


def expected_cells(job: PaperJob) -> float:
    """Before any barycentric split. Exact, but for gmsh's cubes, to which it is fitted."""
    n, d = job.divisions or 1, job.dimension
    if job.coarsest_cells or job.case.domain or d == 2:
        return (job.coarsest_cells or factorial(d)) * n**d
    return 4.6 * n**3 + 24


def check_indices(job: PaperJob, cells: float, ranks: int, source: object) -> None:
    if (needed := ranks_needed(job.scheme, cells, job.dimension)) > ranks:
        raise InputError(
            f"{source}: {job.scheme.name} on {cells:.3g} cells has more matrix "
            f"entries than PETSc's 32-bit indices allow on {ranks} rank{'s' * (ranks > 1)}; use a "
            f"coarser mesh, or at least {needed} ranks (mpiexec -n, or resources.large_ranks)"
        )


def expected_unknowns(job: PaperJob) -> int:
    """A box's are counted, and a user's mesh is taken for a box with as many cells."""
    cells, d = expected_cells(job), job.dimension
    n = (cells / factorial(d)) ** (1 / d)
    if d == 2:
        return unknowns(job.scheme, [(n + 1) ** 2, 3 * n**2 + 2 * n, cells], n)
    if job.coarsest_cells or job.case.domain:
        surface, vertices = 12 * n**2, (n + 1) ** 3
    else:
        surface = 14 * (job.divisions or 1) ** 2 + 10
        vertices = cells / 6.5 + surface / 3
    facets = 2 * cells + surface / 2
    return unknowns(job.scheme, [vertices, vertices + facets - cells, facets, cells], surface / 6)


def resources_of(job: PaperJob) -> Resources:
    count, degree = expected_unknowns(job), job.scheme.u.degree
    if uses_multigrid(job.solver, job.scheme, job.dimension, count) and not job.only_first_step:
        megabytes, seconds = 0.005 * degree * count, 2e-4 * degree * count
    else:
        megabytes = factorised_megabytes(count, job.dimension) * max(1, degree / 1.5)
        seconds = megabytes / 10
    return with_margin(megabytes, seconds, count)
