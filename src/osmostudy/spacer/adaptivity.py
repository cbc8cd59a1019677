"""Solve each mesh at two degrees, and refine until their difference meets the tolerance."""

import gc
import logging
import math
from dataclasses import dataclass
from itertools import pairwise, product

from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import Fields
from osmostudy.errors import InputError, NoConvergenceError
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.size import factorised_megabytes, unknowns
from osmostudy.meshing.data import entity_counts
from osmostudy.records.schemas import CONVERGED
from osmostudy.runtime.parallel import on_root
from osmostudy.solvers.accuracy import UNFINISHED, Estimate, obstacle
from osmostudy.solvers.projection import SolenoidalProjection
from osmostudy.solvers.stability import Mode
from osmostudy.spacer.flow import CellFlow, taylor_hood
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.mesher import CellMesh, mesh_cell
from osmostudy.spacer.quantities import Solution, solution_of
from osmostudy.spacer.salt import CellSalt

log = logging.getLogger(__name__)

_LOWER, _HIGHER = taylor_hood(2, 4), taylor_hood(3, 5)
# Of the error, from the lower degrees to the higher. It is slower for rows on a membrane, and where
# a large change shows that the mesh is too coarse: only a half at a change of `_UNRESOLVED`.
_CONTRACTION, _UNRESOLVED = {2: 1 / 2, 3: 1 / 4}, 0.1
_FIRST_SIZE, _COARSEST = {2: 0.12, 3: 0.45}, 0.9  # at a tolerance of 0.03, in thicknesses
_SIZE_EXPONENT = {2: 1 / 6, 3: 1 / 4}  # a mesh in 3D is too dear to miss the tolerance by a little
_PER_SOLID = 2  # the relative error of G for each one of the solid's volume
_OTHER_SCHMIDT = 1 / 1.5
_MOST_MESHES = 8


@dataclass
class Point:
    """What is known at one velocity."""

    velocity: float
    status: str = ""
    solution: Solution | None = None
    estimate: float = math.inf
    mode: Mode | None = None


class Refinement:
    """All velocities that are still short of the tolerance share each mesh."""

    def __init__(self, case: SpacerCase, comm: MPI.Comm) -> None:
        self._case, self._comm, self._tolerance = case, comm, case.numerics.tolerance
        self.points = [Point(U) for U in sorted(set(case.operation.superficial_velocity))]
        self.creeping_gradient = self.schmidt_exponent = math.nan

    def run(self) -> None:
        size, cell = self._first_mesh()
        waiting, found = self.points, None
        for count in range(1, _MOST_MESHES + 1):
            log.info("mesh %d: %d cells", count, len(cell.mesh.cells))
            self._solve_twice(cell, waiting, is_first=count == 1)
            waiting = [point for point in waiting if not point.status]
            if not waiting:
                return
            worst = max(point.estimate for point in waiting)
            size, cell, found = self._finer(size, cell, (self._tolerance / worst) ** (1 / 3))
            if found:
                break
        for point in waiting:
            point.status = f"{UNFINISHED}: {found or f'{_MOST_MESHES} meshes at most'}"

    def _first_mesh(self) -> tuple[float, CellMesh]:
        """As fine as the tolerance is likely to need, or as the budget allows."""
        d = self._case.spacer.dimension
        size = _FIRST_SIZE[d] * min(1.6, (self._tolerance / 0.03) ** _SIZE_EXPONENT[d])
        while found := self._obstacle(cell := self._mesh(size)):
            if size >= _COARSEST:
                raise InputError(f"numerics.max_unknowns: even at its coarsest, {found}; raise it")
            size = min(_COARSEST, size * max(1.1, self._excess(cell) ** (1 / d)))
        return size, cell

    def _finer(
        self, size: float, cell: CellMesh, wanted: float
    ) -> tuple[float, CellMesh, str | None]:
        """And why it cannot be solved, if so. Over 0.85 times the size would gain too little."""
        allowed = 1.03 * self._excess(cell) ** (1 / cell.mesh.dimension)
        size *= min(0.85, max(0.9 * wanted, allowed, 0.5))
        finer = self._mesh(size)
        return size, finer, self._obstacle(finer)

    def _mesh(self, size: float) -> CellMesh:
        return on_root(self._comm, lambda: mesh_cell(self._case.spacer, size))

    def _excess(self, cell: CellMesh) -> float:
        return _unknowns(cell) / self._case.numerics.max_unknowns

    def _obstacle(self, cell: CellMesh) -> str | None:
        count = _unknowns(cell)  # flow and salt are about as large, and are factorised in turn
        megabytes = factorised_megabytes(count // 2, cell.mesh.dimension)
        return obstacle(count, self._case.numerics.max_unknowns, megabytes, self._comm)

    def _solve_twice(self, cell: CellMesh, points: list[Point], *, is_first: bool) -> None:
        domain = Domain(cell.mesh, self._comm)
        flow = self._flow(domain, _LOWER)
        flow.solve(0)
        self.creeping_gradient = flow.gradient
        wants_modes = self._case.numerics.stability and (is_first or domain.dimension == 2)
        starts = self._flows(flow, points, {}, wants_modes=bool(wants_modes))
        flow = self._flow(domain, _HIGHER)
        states = self._flows(flow, [p for p in points if p.velocity in starts], starts)
        solid = max(1 - cell.porosity, 1e-3)
        of_shape = _PER_SOLID * abs(flow.volume / flow.box - cell.porosity) / solid
        found = self._salts(flow, starts, states) if states else {}
        for point in (point for point in points if point.velocity in found):
            solution, changes = found[point.velocity]
            point.solution = solution._replace(porosity=cell.porosity)
            if_coarse = min(1 / 2, changes / (changes + _UNRESOLVED))
            estimate = Estimate(max(_CONTRACTION[domain.dimension], if_coarse))
            estimate.add(changes)
            point.estimate = (estimate.error or 0) + of_shape
            point.status = CONVERGED if point.estimate <= self._tolerance else ""
            log.info("%.4g m/s: estimated error %.2g %%", point.velocity, 100 * point.estimate)

    def _flow(self, domain: Domain, scheme: Scheme) -> CellFlow:
        gc.collect()
        PETSc.garbage_cleanup(self._comm)
        return CellFlow(domain, self._case.spacer.cell(), scheme)

    def _flows(
        self,
        flow: CellFlow,
        points: list[Point],
        starts: dict[float, Fields],
        *,
        wants_modes: bool = False,
    ) -> dict[float, Fields]:
        """Each from its start, or else from the velocity before. Beyond a failure none is tried."""
        states = {}
        for at, point in enumerate(points):
            inertia = self._case.inertia(point.velocity)
            if starts:
                flow.start_from(starts[point.velocity], inertia)
            try:
                flow.solve(inertia)
            except NoConvergenceError as error:
                _give_up(points[at:], str(error))
                break
            states[point.velocity] = flow.snapshot()
            log.info(
                "%.4g m/s: flow of %d unknowns, G H²/(μU) = %.5g",
                *(point.velocity, flow.system.size, flow.gradient),
            )
            if wants_modes:
                point.mode = flow.leading_mode()
        flow.newton.linear.close()
        return states

    def _salts(
        self, flow: CellFlow, lower: dict[float, Fields], higher: dict[float, Fields]
    ) -> dict[float, tuple[Solution, float]]:
        """Each solution, and by how much the higher degrees changed G or k.

        The changes of k by the flow and by the salt are found apart, so that they cannot cancel.
        """
        projection = SolenoidalProjection(flow.domain, flow.state.u, flow.setting.velocity_degree)
        winds: dict[float, list[NDArray]] = {velocity: [] for velocity in higher}
        gradients: dict[float, list[float]] = {velocity: [] for velocity in higher}
        for velocity, states in product(higher, (lower, higher)):
            flow.take(states[velocity])
            projection.apply()
            winds[velocity].append(projection.w.x.array.copy())
            gradients[velocity].append(flow.gradient)
        projection.factors.release()
        peclets = {U: self._case.inertia(U) * self._case.schmidt for U in higher}
        salt = CellSalt(flow, projection.w.function_space, _LOWER.salt)
        transfers = {U: [salt.solve(wind, peclets[U]) for wind in winds[U]] for U in higher}
        salt.newton.linear.close()
        salt, found = CellSalt(flow, projection.w.function_space, _HIGHER.salt), {}
        for at, (velocity, state) in enumerate(higher.items()):
            wind, peclet = winds[velocity][-1], peclets[velocity]
            transfer = salt.solve(wind, peclet)
            log.info(
                "%.4g m/s: salt of %d unknowns, kH/D = %.5g", velocity, salt.system.size, transfer
            )
            flow.take(state)
            change = max(_path(gradients[velocity]), _path([*transfers[velocity], transfer]))
            found[velocity] = solution_of(salt, transfer), change
            if at == (len(higher) - 1) // 2:
                other = salt.solve(wind, _OTHER_SCHMIDT * peclet)
                self.schmidt_exponent = math.log(other / transfer, _OTHER_SCHMIDT)
        salt.newton.linear.close()
        return found


def _path(values: list[float]) -> float:
    """The changes from each to the next, added up, over the last."""
    return sum(abs(after - before) for before, after in pairwise(values)) / abs(values[-1])


def _unknowns(cell: CellMesh) -> int:
    return unknowns(_HIGHER, entity_counts(cell.mesh.cells), 0)


def _give_up(points: list[Point], reason: str) -> None:
    """A point keeps what a coarser mesh found."""
    for point in points:
        point.status = f"{UNFINISHED}: on a finer mesh, {reason}" if point.solution else reason
