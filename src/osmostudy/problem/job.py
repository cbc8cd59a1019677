"""A problem, solved and measured on one mesh or on adapted ones."""

import osmostudy.runtime.stack  # noqa: F401

import json
import logging

from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.domain import Domain
from osmostudy.errors import InputError, SingularMatrixError, SolveError
from osmostudy.jobs.running import Row, Run
from osmostudy.meshing.data import MeshData, diameters
from osmostudy.meshing.msh import read_msh
from osmostudy.meshing.subdivision import split_at_centres
from osmostudy.problem.definition.geometry import Geometry
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.measuring.against import errors_against_finer
from osmostudy.problem.measuring.estimator import indicators
from osmostudy.problem.measuring.outputs import outputs, rounding_of
from osmostudy.problem.records import OUTPUT_ROUNDING, ROUNDING
from osmostudy.problem.resources import check_indices, check_memory, expected_cells
from osmostudy.problem.solving import checks
from osmostudy.problem.solving.adaptivity import Level, finer_mesh
from osmostudy.problem.solving.coercivity import lack_of_coercivity
from osmostudy.problem.solving.discrete_problem import DiscreteProblem, ManufacturedProblem
from osmostudy.problem.solving.search import Search
from osmostudy.problem.solving.strategy import SolverStrategy
from osmostudy.records.provenance import cost
from osmostudy.records.schemas import CONVERGED, UNRESOLVED, UNSTABLE, withheld
from osmostudy.runtime.parallel import free_megabytes, on_root
from osmostudy.runtime.progress import DESCRIPTION
from osmostudy.runtime.resources import Stopwatch
from osmostudy.solvers.refinement import refine_until
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)


def solve(job: ProblemJob, run: Run) -> Level | None:
    """Fill the run's rows, and return the fields on the last mesh if there are any."""
    try:
        return _solve(job, run)
    except RecursionError:  # in UFL, where one function may take many levels
        key = job.case.deepest_formula()
        reason = "nests too deep for its derivatives to be compiled"
        raise InputError(f"{key}: {reason}; simplify it") from None


def _solve(job: ProblemJob, run: Run) -> Level | None:
    [first] = run.rows
    first["scheme"] = job.scheme.name
    geometry = on_root(run.comm, lambda: Geometry(job.case, job.dimension))
    first |= job.model_dump(include={"level", "divisions", "against", "timed"})
    first |= {"domain": geometry.name, "nonlinear": job.solver.nonlinear}
    first["faceted"] = geometry.is_faceted
    if geometry.roles and not job.level:
        log.info("the mesh, as understood: %s", ", ".join(geometry.roles), extra=DESCRIPTION)
    run.warn(geometry.warnings)
    if geometry.is_stretched and job.scheme.is_penalised:
        shape = f"cells are up to {geometry.stretch:.2g} times as long as they are high"
        change = "h in the penalty is a cell's height, and not a diameter"
        run.warn([f"{shape}, so {change}"])
    key = job.case.mesh or "divisions"
    is_uneven = geometry.is_stretched or geometry.coarsest.shape is not None
    check_indices(job, expected_cells(job), run.comm.size, key, is_stretched=is_uneven)
    check_memory(job.on_finest_mesh(), free_megabytes(run.comm), "against" if job.against else key)
    common = dict(first)

    def solve_on(mesh: MeshData, coarser: Level | None) -> Level | None:
        if coarser:
            run.rows.append(common | {"level": len(run.rows)})
        return _solve_on(mesh, coarser, job, geometry, run)

    level = solve_on(on_root(run.comm, lambda: _mesh(job, geometry)), None)
    if job.adapt:
        level, obstacle = refine_until(
            lambda last: last is None or len(run.rows) > (job.adapt or 0),
            level,
            lambda last: finer_mesh(last, job),
            solve_on,
        )
        if obstacle:
            times = f"{len(run.rows) - 1} times of {job.adapt}"
            run.warn([f"the mesh was refined {times}, as {obstacle}"])
    if job.against and level and first["status"] == CONVERGED:
        first |= cost(run.watch, run.comm)  # which is this mesh's alone
        first |= errors_against_finer(level.variables, job, run, _solve)
    return level


def _solve_on(
    mesh: MeshData, coarser: Level | None, job: ProblemJob, geometry: Geometry, run: Run
) -> Level | None:
    """Fill the run's last row. A solve that fails but leaves a row gives no level."""
    row, watch = run.rows[-1], Stopwatch() if coarser else run.watch
    split = split_at_centres(mesh) if job.scheme.barycentric else mesh
    domain = Domain(split, run.comm, geometry.names)
    kind = ManufacturedProblem if job.case.is_manufactured else DiscreteProblem
    problem = kind(Discretisation(domain, job.scheme, geometry.is_stretched), job.case)
    system = System(problem.discretisation, problem.model(), job.solver)
    notes = checks.before_the_solve(system, job)
    run.warn(line for line in notes if line not in run.warnings)
    row |= {"dofs": system.size, "nonzeros": system.nonzeros(), "mesh_hash": split.digest()}
    row |= {"h": float(diameters(split.points, split.cells).max()), "cells": len(split.cells)}
    if job.adapt:
        row["refinements"] = len(run.rows) - 1
    if job.inf_sup:
        from osmostudy.problem.measuring.inf_sup import inf_sup_constant  # which loads SLEPc

        row["inf_sup"] = inf_sup_constant(domain, job.scheme)
    is_regular = not (job.case.mesh or job.adapt or geometry.is_stretched)
    unsound = list(lack_of_coercivity(system, is_mesh_regular=is_regular))
    where = f"on mesh {row['level']}, " if job.adapt else ""
    meshes = (*(coarser.meshes if coarser else ()), mesh)
    search = Search(job, geometry, meshes, SolverStrategy(problem, system, job.solver))
    try:
        search.solve(coarser.variables.unknowns if coarser else None)
    except SolveError as error:
        if unsound:
            run.warn(where + line for line in unsound)
            row["status"] = UNRESOLVED
            return None
        if not (job.inf_sup and (row["inf_sup"] == 0 or isinstance(error, SingularMatrixError))):
            raise checks.explained(error, system, job) from None
        run.warn([f"the record has inf_sup alone, as the solve failed: {error}"])
        row["status"] = str(error)
        return None
    verdict = search.verdict(
        lambda: [*unsound, *problem.unresolved(), *checks.after_the_solve(system)]
    )
    start, effort, warnings = search.outcome
    run.warn(where + line for line in [*warnings, *verdict.warnings])
    row |= {
        "newton_iterations": effort.steps,
        "linear_iterations": effort.linear_iterations,
        "solver": effort.solver,
        "start": start,
        "assembly_s": watch.spent("assembly"),
        "solve_s": watch.spent("solve"),
    }
    shares = indicators(system.variables) if job.has_an_estimate else None
    level = Level(meshes, system.variables, problem.exact, shares)
    if verdict.status != UNRESOLVED:
        results = _results(problem, system, level.estimate)
        row |= withheld(results, job.case.outputs) if verdict.status == UNSTABLE else results
    row |= {**verdict.columns, "status": verdict.status}  # only now, as the norms may fail
    if job.adapt:
        row |= cost(watch, run.comm)
        log.info("mesh %d: %d unknowns, estimate %.3e", row["level"], system.size, level.estimate)
    return level


def _results(problem: DiscreteProblem, system: System, estimate: float | None) -> Row:
    """Return the errors, the outputs and the estimate of a solution that can be trusted."""
    values = outputs(problem.case, system)
    row: Row = {**problem.errors(system.variables), **values}
    if values:
        rounding = rounding_of(values, problem.case, system)
        row[OUTPUT_ROUNDING] = json.dumps(rounding)
    if estimate is not None:
        whole = sum(row.get(f"error_{field}", 0) for field in ("u", "p", *system.model.scalars))
        row |= {"estimate": estimate, "effectivity": estimate / whole if whole > ROUNDING else None}
    return row


def _mesh(job: ProblemJob, geometry: Geometry) -> MeshData:
    if not job.mesh:
        return geometry.mesh(job.divisions or 1)
    contents = read_msh(job.mesh)
    return geometry.named(contents.points, contents.cells)
