"""The errors of a problem without exact fields, measured against its solution on a finer mesh.

Both solutions are copied to one mesh, as cell-wise polynomials, and the finer one then takes the
place of the exact fields in the usual norms.
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from math import comb

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.fields import LAM, Fields, P, U
from osmostudy.discretisation.spaces import function_space, set_cell_values
from osmostudy.discretisation.transfer import Nesting, Projection
from osmostudy.discretisation.variables import Variables
from osmostudy.errors import SolveError
from osmostudy.inputs.terms.term import code_of
from osmostudy.jobs.running import Row, Run
from osmostudy.meshing.data import Boundary, MeshData, diameters
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.measuring.common_mesh import common_mesh
from osmostudy.problem.measuring.norms import error_norms, jumps_squared
from osmostudy.problem.solving.adaptivity import Level
from osmostudy.problem.solving.discrete_problem import DiscreteProblem
from osmostudy.records.schemas import CONVERGED
from osmostudy.runtime.parallel import on_root

log = logging.getLogger(__name__)

type Solve = Callable[[ProblemJob, Run], Level | None]

_MOST_CELLS, _MOST_WEIGHTS = 300_000, 1e8  # of a common mesh; a `Nesting` keeps the weights

_last_solved: dict[str, Variables | str] = {}
"""The last finer solution, or why there is none. A series of meshes thus solves it only once."""


def errors_against_finer(found: Variables, job: ProblemJob, run: Run, solve: Solve) -> Row:
    """Return the error columns of a job's solution. Without a finer solution, there are none."""
    finer = _finer_solution(job.on_finest_mesh(), solve)
    if isinstance(finer, str):
        run.warn([f"there are no errors, as the solve at N = {job.against} {finer}"])
        return {}
    errors = _errors(found, finer, job)
    return {name: error for name, error in errors.items() if name.startswith("error_")}


def forget_finer_solution() -> None:
    """Free the finer solution's memory, once the last mesh of a series has been measured."""
    _last_solved.clear()


def _finer_solution(job: ProblemJob, solve: Solve) -> Variables | str:
    key = repr([job.planned_hash(), *(code_of(file).opened for file in job.python_files())])
    if key not in _last_solved:
        forget_finer_solution()
        log.info("solving at N = %d, to measure the errors against that", job.divisions)
        run = Run(job, None, None)
        try:
            level = solve(job, run)
        except SolveError as error:
            _last_solved[key] = f"failed: {error}"
        else:
            status = run.rows[0]["status"]
            reason = f"is {status}: {'; '.join(run.warnings)}"
            _last_solved[key] = level.variables if level and status == CONVERGED else reason
    return _last_solved[key]


def _errors(found: Variables, finer: Variables, job: ProblemJob) -> dict[str, float | None]:
    coarse, fine, scheme = found.domain, finer.domain, found.scheme
    degree = max(scheme.flow_degree(coarse.dimension), scheme.theta.degree)
    degree = max(degree, scheme.lam.degree if scheme.lam else 0)
    if coarse.is_curved and scheme.u.is_hdiv:  # Piola's map makes it no polynomial
        degree += 2
    candidates = _candidates(coarse.data, fine.data, job)
    most = min(_MOST_CELLS, _MOST_WEIGHTS / comb(degree + coarse.dimension, degree) ** 2)
    mesh, in_coarse, in_fine = on_root(
        coarse.comm, lambda: common_mesh(coarse.data, fine.data, candidates, most)
    )
    is_fine = len(mesh.cells) == len(fine.data.cells)
    common = fine if is_fine else Domain(mesh, fine.comm, fine.names)
    where = replace(finer.discretisation, domain=common)
    model = DiscreteProblem(where, job.case).model()
    copies = (
        Variables(where, model, _copied(f, Nesting(f.domain, common, cells, degree)))
        for f, cells in ((found, in_coarse), (finer, in_fine))
    )
    h = fem.Function(function_space(common.mesh, "DG0"))
    set_cell_values(common, h, diameters(coarse.data.points, coarse.data.cells)[in_coarse])
    return error_norms(next(copies), next(copies), jumps_squared(found), h)


def _copied(f: Variables, nesting: Nesting) -> Fields:
    """Return a solution's fields as cell-wise polynomials on the finer mesh of a nesting."""
    degree, domain = nesting.degree, f.domain
    fields = Fields({name: f.unknowns[name] for name in (U, P, *f.model.scalars)})
    if LAM in f.unknowns:  # which is first extended from the membrane into the cells beside it
        same = Nesting(domain, domain, np.arange(len(domain.data.cells)), degree)
        fields[LAM] = fem.Function(function_space(domain.mesh, f"DG{degree}"))
        trace = Projection.of(same, f.lam, 2 * degree, Boundary.MEMBRANE)
        set_cell_values(domain, fields[LAM], trace.values())
    for name, function in fields.items():
        space = function_space(nesting.fine.mesh, f"DG{degree}", vector=name == U)
        fields[name] = fem.Function(space)
        nesting.prolong(function, fields[name])
    return fields


def _candidates(coarse: MeshData, fine: MeshData, job: ProblemJob) -> NDArray | None:
    """Return the coarse cells that each fine one may overlap, if the mesh is a user's.

    Halving and barycentric splitting both list the children of each cell together and in order.
    """
    if not job.case.mesh:
        return None
    parts = coarse.dimension + 1 if job.scheme.barycentric else 1
    unsplit = np.arange(len(fine.cells)) // (parts * len(fine.cells) // len(coarse.cells))
    return parts * unsplit[:, None] + np.arange(parts)
