"""The meshes of a cell: the first one, and each finer one that the budget allows."""

from typing import NamedTuple

from mpi4py import MPI

from osmostudy.errors import InputError
from osmostudy.inputs.size import unknowns
from osmostudy.meshing.data import entity_counts
from osmostudy.runtime.parallel import on_root
from osmostudy.solvers.accuracy import obstacle
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.mesher import CellMesh, mesh_cell
from osmostudy.spacer.resources import FLOW_DEGREES, MARCHED_SHARE, megabytes_for, taylor_hood

_FIRST_SIZE, _COARSEST = {2: 0.12, 3: 0.37}, 0.9  # at a tolerance of 0.03, in thicknesses
_SIZE_EXPONENT = {2: 1 / 6, 3: 1 / 4}  # a mesh in 3D is too dear to miss the tolerance by a little
_LOOSEST = {2: 0.192, 3: 0.72}  # whatever the tolerance
_MOST_MESHES = 8


class Rung(NamedTuple):
    """One of a sequence of meshes."""

    number: int
    size: float
    meshed: CellMesh

    @property
    def unknowns(self) -> int:
        return unknowns(taylor_hood(FLOW_DEGREES[-1]), entity_counts(self.meshed.mesh.cells), 0)


class Meshes:
    def __init__(self, case: SpacerCase, comm: MPI.Comm) -> None:
        self._case, self._comm, self._d = case, comm, case.spacer.dimension
        self._budget = case.numerics.max_unknowns

    def first(self) -> Rung:
        """As fine as the tolerance is likely to need, or as the budget allows."""
        d, tolerance = self._d, self._case.numerics.tolerance
        size = min(_LOOSEST[d], _FIRST_SIZE[d] * (tolerance / 0.03) ** _SIZE_EXPONENT[d])
        while found := self._obstacle(rung := self._rung(1, size), is_marched=False):
            excess = rung.unknowns / self._budget
            if size >= _COARSEST:
                cure = "raise it" if excess > 1 else "give the job more memory"
                raise InputError(f"numerics.max_unknowns: even at its coarsest, {found}; {cure}")
            size = min(_COARSEST, size * max(1.05, excess ** (1 / d)))
        return rung

    def finer(self, rung: Rung, error: float, *, is_marched: bool) -> Rung | str:
        """For an `error` above the tolerance; or why there is none to be solved."""
        if rung.number == _MOST_MESHES:
            return f"{_MOST_MESHES} meshes at most"
        wanted = 0.95 * (self._case.numerics.tolerance / error) ** 0.5
        budget = self._budget * (MARCHED_SHARE[self._d] if is_marched else 1)
        allowed = 1.03 * (rung.unknowns / budget) ** (1 / self._d)
        # Over 0.85 times the size would gain too little.
        finer = self._rung(rung.number + 1, rung.size * min(0.85, max(wanted, allowed, 0.5)))
        return self._obstacle(finer, is_marched=is_marched) or finer

    def _rung(self, number: int, size: float) -> Rung:
        return Rung(number, size, on_root(self._comm, lambda: mesh_cell(self._case.spacer, size)))

    def _obstacle(self, rung: Rung, *, is_marched: bool) -> str | None:
        count = rung.unknowns
        if is_marched and count > self._budget * MARCHED_SHARE[self._d]:
            return (
                f"the next mesh has {count} unknowns, for which a flow that oscillates needs a "
                f"numerics.max_unknowns of {count / MARCHED_SHARE[self._d]:.0f}"
            )
        megabytes = megabytes_for(count, self._d, is_marched=is_marched)
        return obstacle(count, self._budget, megabytes, self._comm)
