"""The jobs that `verify` and `solve` are asked for, in Python or on the command line."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from osmostudy.errors import InputError, SolveError
from osmostudy.inputs.scheme_entry import scheme_from, with_values
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.validation import validated
from osmostudy.jobs.calls import Changes, as_in_a_file, case_file, fields_file, path_from
from osmostudy.jobs.folder import run_jobs
from osmostudy.jobs.running import Row
from osmostudy.problem.definition.case import case_from, split_changes
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.plan import MAX_LEVELS, check_against, keys_for
from osmostudy.problem.subject import SUBJECT


def jobs_for(
    problem: Any,
    scheme: Any,
    divisions: Any,
    domain: Any,
    mesh: Any,
    changes: Changes,
    solver: Any,
    nonlinear: Any,
    adapt: Any,
    inf_sup: Any,
    known: Mapping[str, Scheme],
    against: Any = None,
) -> list[ProblemJob]:
    """Check the arguments of `osmostudy.solve`, and return a job for each of the `divisions`.

    `known` holds the schemes that may be given by name.
    """
    levels = as_in_a_file(divisions, "divisions")
    levels = levels if isinstance(levels, list) else [levels]
    if not 0 < len(levels) <= MAX_LEVELS:
        raise InputError(f"divisions: give from 1 to {MAX_LEVELS} of them")
    file = case_file({} if problem is None else problem, changes, "problem")
    source = "verify" if problem is None or isinstance(problem, Mapping) else str(file.path)
    of_problem, of_scheme = split_changes(file.changes)
    case = case_from(
        file.entries, file.path, of_problem, mesh=None if mesh is None else path_from(mesh, "mesh")
    )
    if None in levels and not case.mesh:
        raise InputError("verify: give divisions, or a mesh")
    if adapt and len(levels) > 1:
        raise InputError("divisions: adapt makes its own meshes; give only the first one's N")
    chosen = with_values(
        scheme_from(
            as_in_a_file(scheme, "scheme") if isinstance(scheme, Mapping) else scheme, known
        ),
        of_scheme,
        source,
    )
    keys: dict[str, Any] = {"scheme": chosen, "source": source}
    keys |= {
        "solver": {"linear": solver, "nonlinear": nonlinear},
        "adapt": None if adapt == 0 else as_in_a_file(adapt, "adapt"),
        "inf_sup": inf_sup,
        "against": as_in_a_file(against, "against"),
    }
    keys |= keys_for(case, domain, source, has_terms=bool(chosen.terms))
    each = (keys | {"divisions": n, "level": level} for level, n in enumerate(levels))
    jobs = [validated(ProblemJob, entries, source) for entries in each]
    if (jobs[0].solver.nonlinear, jobs[0].solver.linear) == ("picard", "iterative"):
        raise InputError("solver: Picard's steps are solved directly; drop the solver iterative")
    check_against(max(jobs, key=lambda job: job.divisions or 1), source)
    return jobs


def restarted(jobs: list[ProblemJob], initial: Any) -> list[ProblemJob]:
    """Return the jobs with their start from `initial`, which is an earlier solution or None."""
    if initial is None:
        return jobs
    from osmostudy.problem.solution import Solution  # which loads DOLFINx

    if not isinstance(initial, Solution):
        raise InputError(
            f"initial: expected what osmostudy.solve returns, not {initial!r:.60}; formulas go "
            "under the problem's own key, as in initial: {theta: 1 - y}"
        )
    fields = {"u": initial.u, "p": initial.p, **initial.scalars}
    job_hash = str(np.ravel(initial.record["job_hash"])[-1])
    return [job.restarted(job_hash, fields) for job in jobs]


def run_and_write(jobs: list[ProblemJob], out: Any, fields: Any) -> tuple[list[Row], Any]:
    """Run the jobs, and return their rows and the last one's fields.

    The rows also go to the file `out`, and the fields to the file `fields`, if those are given.
    """
    record = None if out is None else path_from(out, "out")
    if fields is not None:
        fields_file(fields)
    try:
        rows, level = run_jobs(SUBJECT, jobs, record)
    finally:
        if jobs[0].against:
            SUBJECT.module("measuring.against").forget_finer_solution()
    if fields is not None:
        solution_of(level, rows, None).write(fields)
    return rows, level


def solution_of(level: Any, rows: list[Row], record: Any) -> Any:
    from osmostudy.problem.solution import Solution  # which loads DOLFINx

    if level is None:
        raise SolveError(f"there are no fields, as the solve failed: {rows[-1]['status']}")
    return Solution(level, record)
