"""A manufactured problem, solved and measured; and the paper's benchmark of its first step."""

import osmostudy.runtime.stack  # noqa: F401

import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import THETA, U
from osmostudy.errors import InputError, SolveError, reason_of
from osmostudy.inputs.validation import ALLOW_FAILURES
from osmostudy.meshing.data import MeshData, diameters
from osmostudy.meshing.msh import read_msh
from osmostudy.paper import records
from osmostudy.paper.demand import check_indices, expected_cells
from osmostudy.paper.discrete_problem import DiscreteProblem
from osmostudy.paper.inputs import Series, Verification
from osmostudy.paper.problem_file import ProblemCase
from osmostudy.paper.starts import Attempts
from osmostudy.paper.unit_box import unit_box, with_sides
from osmostudy.records import parquet, schemas
from osmostudy.records.atomic import check_writable
from osmostudy.records.provenance import cost, provenance
from osmostudy.records.warnings import Warnings
from osmostudy.runtime.parallel import on_root
from osmostudy.runtime.usage import Stopwatch, timed
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.solve import assemble
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)


def verify(job: Verification, comm: MPI.Comm = MPI.COMM_WORLD) -> dict[str, Any]:
    """A convergence record. That of a failure holds its reason, and nothing that was computed."""
    record = job.model_dump(include={"domain", "level", "divisions"})
    record |= {"scheme": job.scheme.name, "nonlinear": job.solver.nonlinear}
    try:
        _fill(record, job, comm)
    except Exception as error:
        if not job.may_fail:
            raise
        record = provenance("paper", _inputs(job), None, comm.size) | record
        record["status"] = reason_of(error, comm.size)
        log.warning("failed, as allowed: %s", record["status"])
    return record


def _fill(record: dict[str, Any], job: Verification, comm: MPI.Comm) -> None:
    watch = Stopwatch()
    problem, system = _assembled(job, comm)
    mesh = problem.domain.data
    record |= _identity(job, system) | {"h": float(diameters(mesh.points, mesh.cells).max())}
    start, effort, detour = Attempts(problem, system, job.solver).run()
    warnings = Warnings(log)
    warnings.add([*filter(None, [detour]), *problem.warnings()])
    record |= {
        **problem.errors(system.state),
        "newton_iterations": effort.steps,
        "linear_iterations": effort.linear_iterations,
        "solver": effort.solver,
        "status": schemas.CONVERGED,
        "start": start,
        "warnings": warnings.text,
        "assembly_s": watch.spent("assembly"),
        "solve_s": watch.spent("solve"),
        **cost(watch, comm),
    }


def first_step(job: Verification, comm: MPI.Comm = MPI.COMM_WORLD) -> dict[str, Any]:
    """The paper's measurement: assemble the first Newton step, and solve it with MUMPS.

    As there, MUMPS does not look for null pivots, so a time does not show that a scheme is sound.
    """
    watch = Stopwatch()
    _, system = _assembled(job, comm)
    residual, step = system.y.duplicate(), system.y.duplicate()
    system.residual(system.y, residual)
    system.update_jacobian()
    record = _identity(job, system) | {"assembly_s": watch.spent("assembly")}
    with suppress(*[SolveError] * job.may_fail):
        factors = Factors(system.jacobian, system.dimension, find_null_pivots=False)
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
    rows = []
    for job in series.solves:
        try:
            rows.append(verify(job, comm) | {"changes": series.changes})
        except SolveError as error:
            which = f"{job.source}, {job.scheme.name} at N = {job.divisions}"
            raise SolveError(f"{which}: {error}; {ALLOW_FAILURES}") from None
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


def _assembled(job: Verification, comm: MPI.Comm) -> tuple[DiscreteProblem, System]:
    domain = Domain(on_root(comm, lambda: _mesh(job, comm.size)), comm)
    problem = DiscreteProblem(domain, job.problem, job.scheme)
    system = assemble(problem.setting(), job.solver)
    for field, keys in ((U, "u or p"), (THETA, "theta")):
        if not np.isfinite(system.part(system.load, field).norm()):
            raise InputError(
                f"{job.source}: {keys}: the source term that follows from it is not finite; look "
                "for an exponential that overflows when squared, and divide through or use tanh"
            )
    return problem, system


def _inputs(job: Verification) -> dict[str, Any]:
    inputs = job.model_dump(mode="json", include={"domain", "scheme", "solver"})
    if job.problem != ProblemCase():
        inputs["problem"] = job.problem.model_dump(mode="json")
    return inputs


def _identity(job: Verification, system: System) -> dict[str, Any]:
    return {
        "scheme": job.scheme.name,
        "dofs": system.size,
        "nonzeros": system.nonzeros(),
        **provenance("paper", _inputs(job), system.setting.domain.data.digest(), system.comm.size),
    }
