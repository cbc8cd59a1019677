"""The two timings of the paper's 3D benchmark: a whole solve, and its first Newton step."""

import osmostudy.runtime.stack  # noqa: F401

from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.domain import Domain
from osmostudy.jobs.running import Run
from osmostudy.meshing.msh import read_msh
from osmostudy.meshing.subdivision import split_at_centres
from osmostudy.problem import job as problem
from osmostudy.problem.definition.geometry import Geometry
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.resources import check_memory
from osmostudy.problem.solving.discrete_problem import ManufacturedProblem
from osmostudy.runtime.parallel import free_megabytes
from osmostudy.runtime.resources import timed
from osmostudy.solvers.system import System


def solve(job: ProblemJob, run: Run) -> None:
    """Run either of the two, as one process takes a scheme through both."""
    (time_first_step if job.subject == "paper" else problem.solve)(job, run)


def time_first_step(job: ProblemJob, run: Run) -> None:
    """Time what the paper does: assembling the first Newton step, and solving it with MUMPS.

    As there, MUMPS does not look for null pivots, so a time does not show that a scheme is sound.
    """
    assert job.mesh  # The benchmark's meshes are made beforehand, and it runs on one rank.
    check_memory(job, free_megabytes(run.comm), "divisions")
    geometry, cube = Geometry(job.case, job.dimension), read_msh(job.mesh)
    mesh = geometry.named(cube.points, cube.cells)
    mesh = split_at_centres(mesh) if job.scheme.barycentric else mesh
    discretisation = Discretisation(Domain(mesh, run.comm, geometry.names), job.scheme)
    system = System(discretisation, ManufacturedProblem(discretisation, job.case).model())
    [row], run.mesh_hash = run.rows, mesh.digest()
    row |= {"scheme": job.scheme.name, "dofs": system.size, "nonzeros": system.nonzeros()}

    residual, step = system.y.duplicate(), system.y.duplicate()
    system.residual(system.y, residual, at_rest=True)
    system.update_jacobian()
    row["assembly_s"] = run.watch.spent("assembly")
    factors = system.factors(find_null_pivots=False)
    with timed("solve"):
        factors.update()
        factors.apply(residual, step)
    row["solve_s"] = run.watch.spent("solve")
