"""A manufactured problem, solved and measured; and the paper's benchmark of its first step."""

import osmostudy.runtime.stack  # noqa: F401

import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.essential import interpolated
from osmostudy.discretisation.setting import Setting
from osmostudy.errors import InputError, NoConvergenceError, SolveError
from osmostudy.meshing.data import MeshData, diameters
from osmostudy.meshing.msh import read_msh
from osmostudy.paper import records
from osmostudy.paper.demand import check_indices, expected_cells
from osmostudy.paper.inputs import Series, Verification
from osmostudy.paper.manufactured import ExactSolution, exact_solution, manufactured_problem
from osmostudy.paper.norms import error_norms
from osmostudy.paper.problem_file import ProblemCase
from osmostudy.paper.unit_box import unit_box, with_sides
from osmostudy.records import parquet, schemas
from osmostudy.records.atomic import check_writable
from osmostudy.records.provenance import cost, provenance
from osmostudy.runtime.parallel import on_root
from osmostudy.runtime.usage import Stopwatch, timed
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.newton import Effort
from osmostudy.solvers.solve import assemble, solve
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)


def verify(job: Verification, comm: MPI.Comm = MPI.COMM_WORLD) -> dict[str, Any]:
    """A convergence record. That of a failure holds its reason, and nothing that was computed."""
    watch = Stopwatch()
    system = _assembled(job, comm)
    setting, mesh = system.setting, system.setting.domain.data
    record = {
        **job.model_dump(include={"domain", "level", "divisions"}),
        "h": float(diameters(mesh.points, mesh.cells).max()),
        "nonlinear": job.solver.nonlinear,
        **_identity(job, system),
    }
    exact = exact_solution(setting.domain, job.problem)
    try:
        effort = _solved(system, job, exact)
    except SolveError as error:
        if not job.may_fail:
            raise
        log.warning("failed, as expected: %s", error)
        return record | {"status": str(error)}
    return record | {
        **error_norms(setting, system.state, exact),
        "newton_iterations": effort.steps,
        "linear_iterations": effort.linear_iterations,
        "solver": effort.solver,
        "status": schemas.CONVERGED,
        "assembly_s": watch.spent("assembly"),
        "solve_s": watch.spent("solve"),
        **cost(watch, comm),
    }


def _solved(system: System, job: Verification, exact: ExactSolution) -> Effort:
    """From rest. A user's problem may be too hard for that, and then starts from its solution."""
    try:
        return solve(system, job.solver)
    except NoConvergenceError as error:
        if job.problem == ProblemCase():
            raise
        log.info("%s; starting from the exact fields", error)
    for field, given in enumerate(exact):
        system.state[field].interpolate(interpolated(system.spaces[field], given))
    if system.state.lam is not None:
        system.state.lam.x.array[:] = 0
    system.start_from_state()
    return solve(system, job.solver)


def first_step(job: Verification, comm: MPI.Comm = MPI.COMM_WORLD) -> dict[str, Any]:
    """The paper's measurement: assemble the first Newton step, and solve it with MUMPS.

    As there, MUMPS does not look for null pivots, so a time does not show that a scheme is sound.
    """
    watch = Stopwatch()
    system = _assembled(job, comm)
    residual, step = system.y.duplicate(), system.y.duplicate()
    system.residual(system.y, residual)
    system.update_jacobian()
    record = _identity(job, system) | {"assembly_s": watch.spent("assembly")}
    with suppress(*[SolveError] * job.may_fail):
        factors = Factors(system.jacobian, find_null_pivots=False)
        with timed("solve"):
            factors.update()
            factors.apply(residual, step)
        record["solve_s"] = watch.spent("solve")
    return record


def run(job: Verification, out: Path, *, only_first_step: bool = False) -> dict[str, Any]:
    """Write the job's record to `out`, and return it."""
    comm = MPI.COMM_WORLD
    if out.is_dir():
        raise InputError(f"{out}: is a folder; --out takes the name of a Parquet file")
    on_root(comm, lambda: check_writable(out.parent))
    record = (first_step if only_first_step else verify)(job, comm)
    schema = records.FIRST_STEP if only_first_step else records.CONVERGENCE
    on_root(comm, lambda: parquet.save_record(record, schema, out))
    return record


def run_series(series: Series, out: Path) -> None:
    """Write a row for each of its solves to `out`."""
    comm = MPI.COMM_WORLD
    rows = [verify(job, comm) | {"changes": series.changes} for job in series.solves]
    on_root(comm, lambda: parquet.save(parquet.rows(rows, records.CONVERGENCE), out))


def _mesh(job: Verification, ranks: int) -> MeshData:
    if job.mesh is None:
        assert job.divisions
        check_indices(job, expected_cells(job), ranks, "--divisions")
        return unit_box(job.dimension, job.divisions)
    contents = read_msh(job.mesh)
    if (found := contents.points.shape[1]) != job.dimension:
        raise InputError(f"{job.mesh}: is a {found}D mesh, and so no {job.domain}; check --domain")
    check_indices(job, len(contents.cells), ranks, job.mesh)
    return with_sides(contents.points, contents.cells, job.mesh)


def _assembled(job: Verification, comm: MPI.Comm) -> System:
    domain = Domain(on_root(comm, lambda: _mesh(job, comm.size)), comm)
    problem = manufactured_problem(domain, exact_solution(domain, job.problem), job.problem)
    return assemble(Setting(domain, problem, job.scheme), job.solver)


def _identity(job: Verification, system: System) -> dict[str, Any]:
    inputs = job.model_dump(mode="json", include={"domain", "scheme", "solver"})
    if job.problem != ProblemCase():
        inputs["problem"] = job.problem.model_dump(mode="json")
    return {
        "scheme": job.scheme.name,
        "dofs": system.size,
        "nonzeros": system.nonzeros(),
        **provenance("paper", inputs, system.setting.domain.data.digest(), system.comm.size),
    }
