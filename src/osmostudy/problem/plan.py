"""The checks that a problem's jobs pass before any of them starts."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from osmostudy.errors import InputError
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.validation import Count, validated
from osmostudy.jobs.job import Shared
from osmostudy.meshing.boxes import lattice
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.data_checks import errors_in_data
from osmostudy.problem.definition.sides import named_box
from osmostudy.problem.inputs import DIMENSIONS, ProblemJob, domain_of
from osmostudy.problem.resources import check_indices, expected_cells

MAX_LEVELS = 30
_SAMPLED = {2: 64, 3: 8}  # the divisions of the box on which data are checked


def _increasing(divisions: list[int]) -> list[int]:
    if divisions != sorted(set(divisions)):
        raise ValueError("list the divisions from coarse to fine, each once")
    return divisions


Levels = Annotated[list[Count], Field(max_length=MAX_LEVELS), AfterValidator(_increasing)]


def keys_for(
    case: ProblemCase, domain: str | None, source: object, *, has_terms: bool = False
) -> dict[str, Any]:
    """Return what all jobs of a case share. Any mesh is read and checked, before a job starts.

    `has_terms` says that every scheme that is asked for has terms of the user's.
    """
    keys = {"case": case, "estimate": True}
    asked = domain if domain is None else str(domain).strip().lower()
    if case.mesh:
        from osmostudy.problem.definition.geometry import Geometry  # which loads gmsh

        region = Geometry(case, None)
        implied = next(name for name, d in DIMENSIONS.items() if d == region.dimension)
        if asked not in (None, implied):
            fault = f"is a {region.dimension}D mesh, and so no {domain}"
            raise InputError(f"{case.mesh}: {fault}; check the domain")
        keys |= {"domain": implied, "coarsest_cells": len(region.coarsest.cells)}
        faults = list(region.check(has_terms=has_terms))
    else:
        keys["domain"] = domain_of(case) if domain is None else domain
        faults = _errors_in_box(case, case.dimension or (3 if asked == "cube" else 2), has_terms)
    if faults:
        raise InputError("\n".join(f"{source}: {fault}" for fault in faults))
    return keys


def _errors_in_box(case: ProblemCase, dimension: int, has_terms: bool) -> list[str]:
    if not (case.boundaries or case.outputs or case.has_own_physics):
        return []
    try:
        mesh, names = named_box(case, *lattice(case.box(dimension), _SAMPLED[dimension]))
    except InputError as error:
        return [str(error)]
    return list(errors_in_data(case, mesh, names, has_terms=has_terms))


def check_against(job: ProblemJob, source: object) -> None:
    """Refuse a finer mesh that cannot be solved, or whose solution would give misleading errors."""
    if not job.against:
        return
    if reason := _reason_not_to_compare(job, job.against):
        raise InputError(f"{source}: against: {reason}")
    for error in job.on_finest_mesh()._faults():
        raise InputError(f"{source}: against: {error.removeprefix('divisions: ')}")


def _reason_not_to_compare(job: ProblemJob, against: int) -> str | None:
    if job.case.is_manufactured:
        return "the problem has exact fields, and its errors are measured against those; drop it"
    if job.adapt:
        return (
            "an adapted mesh may be finer than that uniform one just where the error is largest, "
            "so the errors would mislead; drop it and read the estimate, or drop adapt"
        )
    if against < 2 * (divisions := job.divisions or 1):
        return (
            f"{against} is less than twice the N = {divisions} that it should measure, so its own "
            f"error would hide much of that mesh's; write at least {2 * divisions}, and better "
            f"{4 * divisions}"
        )
    return None


def checked_job(
    where: object, shared: Shared, scheme: Scheme, ranks: int = 1, **keys: Any
) -> ProblemJob:
    keys |= {"scheme": scheme, "solver": shared.solver}
    job = validated(ProblemJob, keys, where)
    check_against(job, where)
    finest = job.on_finest_mesh()
    check_indices(finest, expected_cells(finest), ranks, where)
    return job
