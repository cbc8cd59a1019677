"""The jobs that `verify` is asked for, in Python or on the command line."""

from collections.abc import Mapping
from typing import Any

from osmostudy.errors import InputError
from osmostudy.inputs.catalogue import CATALOGUE, find_scheme
from osmostudy.inputs.scheme_entry import SchemeEntry
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.validation import validated
from osmostudy.jobs.calls import Changes, as_in_a_file, case_file, path_from
from osmostudy.paper.inputs import PaperJob
from osmostudy.paper.plan import MAX_LEVELS, keys_for
from osmostudy.paper.problems.case import case_from


def jobs_for(
    scheme: Any,
    divisions: Any,
    problem: Any,
    changes: Changes,
    *,
    domain: Any,
    mesh: Any,
    solver: Mapping[str, Any],
    known: Mapping[str, Scheme] = CATALOGUE,
) -> list[PaperJob]:
    """Return a job for each of the `divisions`."""
    levels = as_in_a_file(divisions, "divisions")
    levels = levels if isinstance(levels, list) else [levels]
    if not 0 < len(levels) <= MAX_LEVELS:
        raise InputError(f"divisions: give from 1 to {MAX_LEVELS} of them")
    file = case_file({} if problem is None else problem, changes, "problem")
    source = "verify" if problem is None or isinstance(problem, Mapping) else str(file.path)
    case = case_from(*file, mesh=None if mesh is None else path_from(mesh, "mesh"))
    if None in levels and not case.mesh:
        raise InputError("verify: give divisions, or a mesh")
    keys = {"scheme": _scheme(scheme, known), "solver": solver, "source": source}
    keys |= keys_for(case, domain, source)
    each = (keys | {"divisions": n, "level": level} for level, n in enumerate(levels))
    jobs = [validated(PaperJob, entries, source) for entries in each]
    if (jobs[0].solver.nonlinear, jobs[0].solver.linear) == ("picard", "iterative"):
        raise InputError("solver: Picard's steps are solved directly; drop the solver iterative")
    return jobs


def _scheme(given: Any, known: Mapping[str, Scheme]) -> Scheme:
    if isinstance(given, Scheme):
        return given
    if isinstance(given, str):
        return find_scheme(given, "scheme", known)
    if not isinstance(given, Mapping):
        raise InputError(f"scheme: expected a name or a mapping, not {given!r:.60}")
    entry = validated(SchemeEntry, as_in_a_file(given, "scheme"), "scheme")
    if not (entry.base or entry.velocity):
        raise InputError("scheme: give a base to start from, or all four elements")
    name = f"{entry.base.lower()}-changed" if entry.base else "custom"
    return entry.scheme(name, known, "scheme")
