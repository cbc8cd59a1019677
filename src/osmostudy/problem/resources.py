"""The memory and time that a problem needs, estimated from its size with a margin."""

from math import ceil, factorial

from osmostudy.errors import InputError, SolveError
from osmostudy.inputs import size
from osmostudy.inputs.solver import uses_multigrid
from osmostudy.problem.definition.sides import has_periodic_sides
from osmostudy.problem.inputs import ProblemJob
from osmostudy.runtime.resources import Resources, with_margin

_MOST_ENTRIES_OF_A_RANK = 2**31
_GROWTH, _ADAPTED_UNKNOWNS = 1.5, 300_000  # a guess for each refinement, and for the last mesh
_STAGES = 10  # of continuation, or meshes that count
_HOPELESS = 4  # times the free memory, so that a rough estimate refuses nothing that fits


def _is_lattice_or_given(job: ProblemJob) -> bool:
    """Tell whether a job in 3D has another mesh than gmsh's of the unit cube."""
    return bool(job.coarsest_cells or job.case.domain or has_periodic_sides(job.case))


def expected_cells(job: ProblemJob) -> float:
    """Count the cells before any barycentric split, by a fit for gmsh's cubes."""
    n, d = job.divisions or 1, job.dimension
    if _is_lattice_or_given(job) or d == 2:
        return (job.coarsest_cells or factorial(d)) * n**d
    return 3.55 * n**3 + 16 * n**2 + 4


def check_indices(
    job: ProblemJob, cells: float, ranks: int, source: object, *, is_stretched: bool = False
) -> None:
    """Refuse a job whose solver would assemble a matrix that PETSc cannot index."""
    is_assembled = is_stretched or not _takes_multigrid(job, expected_unknowns(job))
    nonzeros = size.velocity_nonzeros if is_assembled else size.coupling_nonzeros
    entries = nonzeros(job.scheme, cells, job.dimension)
    if (needed := ceil(entries / _MOST_ENTRIES_OF_A_RANK)) > ranks:
        given = f"{ranks} ranks" if ranks > 1 else "1 rank"
        raise InputError(
            f"{source}: {job.scheme.name} on {cells:.3g} cells has more matrix "
            f"entries than PETSc's 32-bit indices allow on {given}; use a "
            f"coarser mesh, or at least {needed} ranks (mpiexec -n, or resources.large_ranks)"
        )


def expected_unknowns(job: ProblemJob) -> int:
    """Count a box's unknowns. A user's mesh is taken for a box with as many cells."""
    cells, d = expected_cells(job), job.dimension
    n = (cells / factorial(d)) ** (1 / d)
    scalars = len(job.case.scalar_names)
    if d == 2:
        return size.unknowns(job.scheme, [(n + 1) ** 2, 3 * n**2 + 2 * n, cells], n, scalars)
    if _is_lattice_or_given(job):
        surface, vertices = 12 * n**2, (n + 1) ** 3
    else:
        surface = 14 * (job.divisions or 1) ** 2 + 10
        vertices = cells / 6.5 + surface / 3
    facets = 2 * cells + surface / 2
    entities = [vertices, vertices + facets - cells, facets, cells]
    return size.unknowns(job.scheme, entities, surface / 6, scalars)


def check_memory(job: ProblemJob, free_megabytes: float, source: object) -> None:
    """Refuse a job that is far too large, which the kernel would kill only after a long while."""
    if (megabytes := cost_of(job, expected_unknowns(job))[0]) > _HOPELESS * free_megabytes:
        raise SolveError(
            f"{source}: {job.scheme.name} on {expected_cells(job):.3g} cells needs about "
            f"{megabytes / 1024:.3g} GB, and {free_megabytes / 1024:.3g} GB of memory are free; "
            "use a coarser mesh, or more machines"
        )


def _takes_multigrid(job: ProblemJob, count: int) -> bool:
    return uses_multigrid(job.solver, job.scheme, job.dimension, count) and not job.inf_sup


def cost_of(job: ProblemJob, count: int) -> tuple[float, float]:
    """Return the megabytes and the seconds of a solve with so many unknowns."""
    degree = job.scheme.u.degree
    if _takes_multigrid(job, count):
        return 0.005 * degree * count, 2e-4 * degree * count
    megabytes = size.factorised_megabytes(count, job.dimension) * max(1, degree / 1.5)
    return megabytes, megabytes / 10


def resources_of(job: ProblemJob) -> Resources:
    job = job.on_finest_mesh()
    count = expected_unknowns(job)
    adapted = min(count * _GROWTH ** (job.adapt or 0), max(count, _ADAPTED_UNKNOWNS))
    megabytes, seconds = cost_of(job, round(adapted))
    solves = 1 if job.case.is_manufactured and not job.adapt else _STAGES
    return with_margin(megabytes, solves * seconds, count)
