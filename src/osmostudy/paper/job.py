"""A manufactured problem, solved and measured; and the paper's benchmark of its first step."""

import osmostudy.runtime.stack  # noqa: F401

import logging

import numpy as np
from mpi4py import MPI

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import THETA, U
from osmostudy.errors import InputError
from osmostudy.jobs.running import Row, Run
from osmostudy.meshing.boxes import as_box
from osmostudy.meshing.data import MeshData, diameters
from osmostudy.meshing.msh import read_msh
from osmostudy.meshing.subdivision import split_at_centres
from osmostudy.paper.inputs import PaperJob
from osmostudy.paper.problems.region import Region
from osmostudy.paper.resources import check_indices, check_memory, expected_cells
from osmostudy.paper.solving.discrete_problem import DiscreteProblem
from osmostudy.paper.solving.starts import Attempts
from osmostudy.records.schemas import CONVERGED
from osmostudy.runtime.parallel import free_megabytes, on_root
from osmostudy.runtime.resources import Stopwatch, timed
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)


def solve(job: PaperJob, run: Run) -> None:
    try:
        _solve(job, run)
    except RecursionError:  # in UFL, where one function may take many levels
        key, _ = max(job.case.trees().items(), key=lambda item: item[1].depth)
        fault = "nests too deep for its derivatives to be compiled"
        raise InputError(f"{key}: {fault}; simplify it") from None


def _solve(job: PaperJob, run: Run) -> None:
    [row] = run.rows
    row["scheme"] = job.scheme.name
    region = on_root(run.comm, lambda: Region(job.case, job.dimension))
    if not job.only_first_step:
        row |= job.model_dump(include={"level", "divisions", "timed"})
        row |= {"domain": region.name, "nonlinear": job.solver.nonlinear}
    if region.roles and not job.level:
        log.info("the mesh, as understood: %s", ", ".join(region.roles))
    run.warn(region.warnings)
    if region.is_stretched and job.scheme.is_penalised:
        shape = f"cells are up to {region.stretch:.2g} times as long as they are high"
        change = "h in the penalty is a cell's height, and not its diameter as in the paper"
        run.warn([f"{shape}, so {change}"])
    problem, system = _assembled(job, region, run.comm)
    if system.no_multigrid:
        run.warn([f"factors are used in place of multigrid, as {system.no_multigrid}"])
    mesh = problem.domain.data
    row |= {"dofs": system.size, "nonzeros": system.nonzeros()}
    run.mesh_hash = mesh.digest()
    if job.only_first_step:
        _first_step(system, row, run.watch)
        return

    row["h"] = float(diameters(mesh.points, mesh.cells).max())
    start, effort, warnings = Attempts(problem, system, job.solver).run()
    run.warn([*warnings, *problem.warnings()])
    row |= {
        **problem.errors(system.state),
        "newton_iterations": effort.steps,
        "linear_iterations": effort.linear_iterations,
        "solver": effort.solver,
        "status": CONVERGED,
        "start": start,
        "assembly_s": run.watch.spent("assembly"),
        "solve_s": run.watch.spent("solve"),
    }


def _first_step(system: System, row: Row, watch: Stopwatch) -> None:
    """Time what the paper does: assembling the first Newton step, and solving it with MUMPS.

    As there, MUMPS does not look for null pivots, so a time does not show that a scheme is sound.
    """
    residual, step = system.y.duplicate(), system.y.duplicate()
    system.residual(system.y, residual)
    system.update_jacobian()
    row["assembly_s"] = watch.spent("assembly")
    factors = Factors(system.jacobian, system.dimension, find_null_pivots=False)
    with timed("solve"):
        factors.update()
        factors.apply(residual, step)
    row["solve_s"] = watch.spent("solve")


def _mesh(job: PaperJob, region: Region) -> MeshData:
    if job.mesh:
        contents = read_msh(job.mesh)
        mesh = as_box(contents.points, contents.cells, job.case.box(job.dimension))
    else:
        mesh = region.mesh(job.divisions or 1)
    return split_at_centres(mesh) if job.scheme.barycentric else mesh


def _assembled(job: PaperJob, region: Region, comm: MPI.Comm) -> tuple[DiscreteProblem, System]:
    key = job.case.mesh or "divisions"
    check_indices(job, expected_cells(job), comm.size, key, is_stretched=region.is_stretched)
    check_memory(job, free_megabytes(comm), key)
    domain = Domain(on_root(comm, lambda: _mesh(job, region)), comm)
    problem = DiscreteProblem(domain, job.case, job.scheme, stretched_cells=region.is_stretched)
    system = System(problem.setting(), solver=None if job.only_first_step else job.solver)
    for field, keys in ((U, "u or p"), (THETA, "theta")):
        if not np.isfinite(system.part(system.load, field).norm()):
            raise InputError(
                f"{keys}: the source term that follows from it is not finite; look "
                "for an exponential that overflows when squared, and divide through or use tanh"
            )
    return problem, system
