"""A manufactured problem, solved and measured; and the paper's benchmark of its first step."""

import osmostudy.runtime.stack  # noqa: F401

import numpy as np
from mpi4py import MPI

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import THETA, U
from osmostudy.errors import InputError
from osmostudy.jobs.running import Row, Run
from osmostudy.meshing.data import MeshData, diameters
from osmostudy.meshing.msh import read_msh
from osmostudy.paper.discrete_problem import DiscreteProblem
from osmostudy.paper.inputs import PaperJob
from osmostudy.paper.resources import check_indices, expected_cells
from osmostudy.paper.starts import Attempts
from osmostudy.paper.unit_box import unit_box, with_sides
from osmostudy.records.schemas import CONVERGED
from osmostudy.runtime.parallel import on_root
from osmostudy.runtime.usage import Stopwatch, timed
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.system import System


def solve(job: PaperJob, run: Run) -> None:
    [row] = run.rows
    row["scheme"] = job.scheme.name
    if not job.only_first_step:
        row |= job.model_dump(include={"domain", "level", "divisions", "timed"})
        row["nonlinear"] = job.solver.nonlinear
    problem, system = _assembled(job, run.comm)
    mesh = problem.domain.data
    row |= {"dofs": system.size, "nonzeros": system.nonzeros()}
    run.mesh_hash = mesh.digest()
    if job.only_first_step:
        _first_step(system, row, run.watch)
        return

    row["h"] = float(diameters(mesh.points, mesh.cells).max())
    start, effort, detour = Attempts(problem, system, job.solver).run()
    run.warnings.add([*filter(None, [detour]), *problem.warnings()])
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
    """The paper's measurement: assemble the first Newton step, and solve it with MUMPS.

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


def _mesh(job: PaperJob, ranks: int) -> MeshData:
    if job.mesh is None:
        assert job.divisions
        check_indices(job, expected_cells(job), ranks, "divisions")
        return unit_box(job.dimension, job.divisions)
    contents = read_msh(job.mesh)
    if (found := contents.points.shape[1]) != job.dimension:
        raise InputError(
            f"{job.mesh}: is a {found}D mesh, and so no {job.domain}; check the domain"
        )
    check_indices(job, len(contents.cells), ranks, job.mesh)
    return with_sides(contents.points, contents.cells, job.mesh)


def _assembled(job: PaperJob, comm: MPI.Comm) -> tuple[DiscreteProblem, System]:
    domain = Domain(on_root(comm, lambda: _mesh(job, comm.size)), comm)
    problem = DiscreteProblem(domain, job.case, job.scheme)
    system = System(problem.setting(), solver=None if job.only_first_step else job.solver)
    for field, keys in ((U, "u or p"), (THETA, "theta")):
        if not np.isfinite(system.part(system.load, field).norm()):
            raise InputError(
                f"{keys}: the source term that follows from it is not finite; look "
                "for an exponential that overflows when squared, and divide through or use tanh"
            )
    return problem, system
