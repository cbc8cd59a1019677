"""Solve a channel on ever finer meshes, until its error estimate meets the tolerance."""

import logging
from typing import NamedTuple

from mpi4py import MPI

from osmostudy.channel.change import estimated_error
from osmostudy.channel.level import Level, solve_level
from osmostudy.channel.meshes import Meshes
from osmostudy.errors import InputError
from osmostudy.inputs.size import factorised_megabytes, unknowns
from osmostudy.meshing.data import Boundary, MeshData, entity_counts
from osmostudy.records.schemas import CONVERGED
from osmostudy.runtime.parallel import free_megabytes

log = logging.getLogger(__name__)

MAX_OVERSHOOT = 0.005
_MAX_LEVELS = 14
_UNFINISHED = "budget reached before the tolerance"


class Outcome(NamedTuple):
    level: Level
    status: str
    estimate: float | None
    meshes: int


def refine_until_accurate(meshes: Meshes, comm: MPI.Comm) -> Outcome:
    channel = meshes.channel
    numerics = channel.case.numerics
    mesh = _first_within_budget(meshes)
    budget = numerics.budget(mesh.dimension)
    level, estimate = solve_level(channel, mesh, None, comm), None
    _show_progress(1, level, estimate)
    if numerics.fixed_level is not None:
        return Outcome(level, CONVERGED, None, 1)

    for number in range(1, _MAX_LEVELS):
        mesh = meshes.next(level, number)
        if obstacle := _obstacle(_unknowns(meshes, mesh), budget, level, comm):
            return Outcome(level, f"{_UNFINISHED}: {obstacle}", estimate, number)
        earlier_change = level.change
        level = solve_level(channel, mesh, level, comm)
        assert level.change is not None
        estimate = estimated_error(level.change, earlier_change)
        _show_progress(number + 1, level, estimate)
        bounded = level.quantities["concentration_overshoot"] <= MAX_OVERSHOOT
        if estimate <= numerics.tolerance and bounded:
            return Outcome(level, CONVERGED, estimate, number + 1)
    return Outcome(level, f"{_UNFINISHED}: {_MAX_LEVELS} meshes at most", estimate, _MAX_LEVELS)


def _obstacle(needed: int, budget: int, last: Level, comm: MPI.Comm) -> str | None:
    """Why the next mesh cannot be solved, if it cannot."""
    if needed > budget:
        return f"the next mesh has {needed} unknowns, and numerics.max_unknowns is {budget}"
    dimension = last.setting.domain.dimension
    if factorised_megabytes(needed, dimension) > free_megabytes(comm):
        return f"the next mesh has {needed} unknowns, which would not fit in the free memory"
    return None


def _unknowns(meshes: Meshes, mesh: MeshData) -> int:
    scheme = meshes.channel.case.numerics.scheme_for(mesh.dimension)
    if mesh.dimension not in scheme.dimensions:
        raise InputError(f"numerics.scheme: {scheme.name} exists in 2D only; choose another")
    return unknowns(scheme, entity_counts(mesh.cells), len(mesh.facets_on(Boundary.MEMBRANE)))


def _first_within_budget(meshes: Meshes) -> MeshData:
    """Each level foretells the last, so that a mesh far beyond the budget is never made."""
    numerics = meshes.channel.case.numerics
    last = numerics.fixed_level or 0
    for level in sorted({0, last // 2, last}):
        mesh = meshes.first(level)
        needed = _unknowns(meshes, mesh) * meshes.growth ** (last - level)
        if needed > (budget := numerics.budget(mesh.dimension)):
            raise InputError(
                f"numerics.max_unknowns: the mesh of level {last} has at least {needed:.0f} "
                f"unknowns, above the budget of {budget}; raise the budget, or use a coarser mesh"
            )
    return mesh


def _show_progress(number: int, level: Level, estimate: float | None) -> None:
    found = level.quantities
    log.info(
        "mesh %d: %d unknowns, mean flux %.5g m/s, pressure drop %.5g Pa%s",
        number,
        found["dofs"],
        found["mean_permeate_velocity"],
        found["pressure_drop"],
        "" if estimate is None else f", estimated error {100 * estimate:.2g} %",
    )
