"""The meshes of a cell: the first one, and each finer one that the budget allows."""

from mpi4py import MPI

from osmostudy.errors import InputError
from osmostudy.inputs.size import unknowns
from osmostudy.meshing.data import entity_counts
from osmostudy.runtime.parallel import on_root
from osmostudy.solvers.refinement import obstacle
from osmostudy.spacer.geometry.mesher import CellMesh, mesh_cell
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.resources import (
    FLOW_DEGREES,
    MARCHED_SHARE,
    SALT_DEGREES,
    megabytes_for,
    megabytes_for_mesh,
    taylor_hood,
)

_FIRST_SIZE, _COARSEST = {2: 0.12, 3: 0.37}, 0.9  # at a tolerance of 0.03, in thicknesses
_SIZE_EXPONENT = {2: 1 / 6, 3: 1 / 4}  # a mesh in 3D is too dear to miss the tolerance by a little
_LOOSEST = {2: 0.192, 3: 0.72}  # whatever the tolerance
_MOST_MESHES = 8


def first_mesh(case: SpacerCase, comm: MPI.Comm) -> CellMesh:
    """Return a mesh as fine as the tolerance is likely to need, or as the budget allows."""
    d, tolerance = case.spacer.dimension, case.numerics.tolerance
    size = min(_LOOSEST[d], _FIRST_SIZE[d] * (tolerance / 0.03) ** _SIZE_EXPONENT[d])
    while found := _obstacle(case, mesh := _mesh(case, 1, size, comm), comm, is_marched=False):
        excess = _unknowns(mesh) / case.numerics.max_unknowns
        if size >= _COARSEST:
            cure = "raise it" if excess > 1 else "give the job more memory"
            raise InputError(f"numerics.max_unknowns: even at its coarsest, {found}; {cure}")
        size = min(_COARSEST, size * max(1.05, excess ** (1 / d)))
    return mesh


def finer_mesh(
    case: SpacerCase, mesh: CellMesh, error: float, comm: MPI.Comm, *, is_marched: bool
) -> CellMesh | str:
    """Return the next mesh after one with that `error`, or say why there is none to be solved."""
    if mesh.number == _MOST_MESHES:
        return f"{_MOST_MESHES} meshes at most"
    d, wanted = case.spacer.dimension, 0.95 * (case.numerics.tolerance / error) ** 0.5
    budget = case.numerics.max_unknowns * (MARCHED_SHARE[d] if is_marched else 1)
    allowed = 1.03 * (_unknowns(mesh) / budget) ** (1 / d)
    # Over 0.85 times the size would gain too little.
    finer = _mesh(case, mesh.number + 1, mesh.size * min(0.85, max(wanted, allowed, 0.5)), comm)
    return _obstacle(case, finer, comm, is_marched=is_marched) or finer


def has_room_for_salt(case: SpacerCase, mesh: CellMesh, degree: int, comm: MPI.Comm) -> bool:
    """Tell whether the budget and the memory allow a salt of that degree on a mesh."""
    count, d = _unknowns(mesh, degree), case.spacer.dimension
    return not obstacle(count, case.numerics.max_unknowns, megabytes_for(count, d), comm)


def _mesh(case: SpacerCase, number: int, size: float, comm: MPI.Comm) -> CellMesh:
    return on_root(comm, lambda: mesh_cell(case.spacer, size))._replace(number=number, size=size)


def _unknowns(meshed: CellMesh, salt_degree: int = SALT_DEGREES[-1]) -> int:
    return unknowns(taylor_hood(FLOW_DEGREES[-1], salt_degree), entity_counts(meshed.mesh.cells), 0)


def _obstacle(case: SpacerCase, mesh: CellMesh, comm: MPI.Comm, *, is_marched: bool) -> str | None:
    count, d, budget = _unknowns(mesh), case.spacer.dimension, case.numerics.max_unknowns
    if is_marched and count > budget * MARCHED_SHARE[d]:
        return (
            f"the next mesh has {count} unknowns, for which a flow that oscillates needs a "
            f"numerics.max_unknowns of {count / MARCHED_SHARE[d]:.0f}"
        )
    return obstacle(count, budget, megabytes_for_mesh(case, count, is_marched=is_marched), comm)
