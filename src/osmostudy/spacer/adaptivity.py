"""Finer and finer meshes of a cell, until the estimate meets the tolerance."""

import logging

from mpi4py import MPI

from osmostudy.errors import InputError
from osmostudy.inputs.size import unknowns
from osmostudy.meshing.data import entity_counts
from osmostudy.records.schemas import CONVERGED
from osmostudy.runtime.parallel import on_root
from osmostudy.solvers.accuracy import UNFINISHED, obstacle
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.level import Level, Point, giving_up
from osmostudy.spacer.measures import Measures
from osmostudy.spacer.mesher import CellMesh, mesh_cell
from osmostudy.spacer.resources import FLOW_DEGREES, megabytes_for, taylor_hood

log = logging.getLogger(__name__)

_FIRST_SIZE, _COARSEST = {2: 0.12, 3: 0.37}, 0.9  # at a tolerance of 0.03, in thicknesses
_SIZE_EXPONENT = {2: 1 / 6, 3: 1 / 4}  # a mesh in 3D is too dear to miss the tolerance by a little
_LOOSEST = {2: 0.192, 3: 0.72}  # whatever the tolerance
_MOST_MESHES = 8


class Refinement:
    """All velocities that are still short of the tolerance share each mesh."""

    def __init__(
        self, case: SpacerCase, sizes: Measures, velocities: list[float], comm: MPI.Comm
    ) -> None:
        self._case, self._comm, self._tolerance = case, comm, case.numerics.tolerance
        self._porosity = sizes.porosity
        self.points = [Point(U) for U in sorted(set(velocities))]
        self.creeping_gradient: float | None = None
        self.schmidt_exponent: float | None = None

    def run(self) -> None:
        size, cell = self._first_mesh()
        found = None
        for count in range(1, _MOST_MESHES + 1):
            log.info("mesh %d: %d cells", count, len(cell.mesh.cells))
            with giving_up(self.points, self._comm):
                self._solve(cell, is_first=count == 1)
                if waiting := self._waiting():
                    worst = max(point.estimate for point in waiting)
                    size, cell, found = self._finer(size, cell, (self._tolerance / worst) ** 0.5)
            if found or not self._waiting():
                break
        for point in self._waiting():
            point.status = f"{UNFINISHED}: {found or f'{_MOST_MESHES} meshes at most'}"

    def _waiting(self) -> list[Point]:
        return [point for point in self.points if not point.status]

    def _solve(self, cell: CellMesh, *, is_first: bool) -> None:
        level = Level(self._case, cell, self._waiting(), self._comm)
        wants_modes = self._case.numerics.stability and (is_first or cell.mesh.dimension == 2)
        try:
            level.solve(self._porosity, wants_modes=bool(wants_modes))
        finally:
            self.creeping_gradient = level.creeping_gradient or self.creeping_gradient
            if level.schmidt_exponent is not None:
                self.schmidt_exponent = level.schmidt_exponent
        for point in self._waiting():
            log.info("%.4g m/s: estimated error %.2g %%", point.velocity, 100 * point.estimate)
            point.status = CONVERGED if point.estimate <= self._tolerance else ""

    def _first_mesh(self) -> tuple[float, CellMesh]:
        """As fine as the tolerance is likely to need, or as the budget allows."""
        d = self._case.spacer.dimension
        size = min(_LOOSEST[d], _FIRST_SIZE[d] * (self._tolerance / 0.03) ** _SIZE_EXPONENT[d])
        while found := self._obstacle(cell := self._mesh(size)):
            if size >= _COARSEST:
                cure = "raise it" if self._excess(cell) > 1 else "give the job more memory"
                raise InputError(f"numerics.max_unknowns: even at its coarsest, {found}; {cure}")
            size = min(_COARSEST, size * max(1.05, self._excess(cell) ** (1 / d)))
        return size, cell

    def _finer(
        self, size: float, cell: CellMesh, wanted: float
    ) -> tuple[float, CellMesh, str | None]:
        """And why it cannot be solved, if so. Over 0.85 times the size would gain too little."""
        allowed = 1.03 * self._excess(cell) ** (1 / cell.mesh.dimension)
        size *= min(0.85, max(0.95 * wanted, allowed, 0.5))
        finer = self._mesh(size)
        return size, finer, self._obstacle(finer)

    def _mesh(self, size: float) -> CellMesh:
        return on_root(self._comm, lambda: mesh_cell(self._case.spacer, size))

    def _excess(self, cell: CellMesh) -> float:
        return _unknowns(cell) / self._case.numerics.max_unknowns

    def _obstacle(self, cell: CellMesh) -> str | None:
        count = _unknowns(cell)
        megabytes = megabytes_for(count, cell.mesh.dimension)
        return obstacle(count, self._case.numerics.max_unknowns, megabytes, self._comm)


def _unknowns(cell: CellMesh) -> int:
    return unknowns(taylor_hood(FLOW_DEGREES[-1]), entity_counts(cell.mesh.cells), 0)
