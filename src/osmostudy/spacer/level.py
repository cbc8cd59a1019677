"""The solves on one mesh: two degrees of the flow and three of the salt, for each velocity."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from mpi4py import MPI
from numpy.typing import NDArray
from ufl import dot

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import Fields
from osmostudy.errors import NoConvergenceError, reason_of
from osmostudy.inputs.schemes import Scheme
from osmostudy.solvers.accuracy import UNFINISHED
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.projection import SolenoidalProjection
from osmostudy.solvers.stability import Mode
from osmostudy.spacer import estimate
from osmostudy.spacer.estimate import Transfer
from osmostudy.spacer.flow import CellFlow
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.mesher import CellMesh
from osmostudy.spacer.quantities import Solution, solution_of
from osmostudy.spacer.resources import FLOW_DEGREES, SALT_DEGREES, taylor_hood
from osmostudy.spacer.salt import CellSalt

log = logging.getLogger(__name__)

_OTHER_SCHMIDT = 1 / 1.5


@dataclass
class Point:
    """What is known at one velocity. It is still being solved while it has no status."""

    velocity: float
    status: str = ""
    solution: Solution | None = None
    estimate: float = math.inf
    mode: Mode | None = None
    is_eased: bool = True

    def give_up(self, reason: str) -> None:
        """It keeps what a coarser mesh found."""
        if not self.status:
            self.status = f"{UNFINISHED}: on a finer mesh, {reason}" if self.solution else reason


@contextmanager
def giving_up(points: list[Point], comm: MPI.Comm) -> Iterator[None]:
    """A failure in the block ends these velocities, and no others."""
    try:
        yield
    except Exception as error:
        reason = reason_of(error, comm.size)
        for point in points:
            point.give_up(reason)


@dataclass
class _Solves:
    """Of one velocity. Each list has the lower degree first."""

    flows: list[Fields] = field(default_factory=list)
    gradients: list[float] = field(default_factory=list)
    winds: list[NDArray] = field(default_factory=list)
    misfits: list[float] = field(default_factory=list)
    is_eased: bool = True
    by_lower_flow: Transfer | None = None
    transfers: list[Transfer] = field(default_factory=list)


class Level:
    """`solve` gives each point a new solution and estimate, or else a status."""

    def __init__(
        self, case: SpacerCase, cell: CellMesh, points: list[Point], comm: MPI.Comm
    ) -> None:
        self._case, self._cell, self._points, self._comm = case, cell, points, comm
        self._domain = Domain(cell.mesh, comm)
        self._solves = {point.velocity: _Solves() for point in points}
        self.creeping_gradient: float | None = None
        self.schmidt_exponent: float | None = None

    def solve(self, porosity: float, *, wants_modes: bool) -> None:
        lower, higher = map(taylor_hood, FLOW_DEGREES)
        self._flows(lower, wants_modes=wants_modes)
        if not self._going():
            return
        flow = self._flows(higher, wants_modes=False)
        self._of_shape = estimate.of_shape(flow.volume / flow.box, porosity)
        if self._going():
            winds = self._winds(flow)
            for degree in SALT_DEGREES:
                self._salts(flow, winds, degree)

    def _going(self) -> list[tuple[Point, _Solves]]:
        return [(point, self._solves[point.velocity]) for point in self._points if not point.status]

    def _flows(self, scheme: Scheme, *, wants_modes: bool) -> CellFlow:
        """Each from the lower degree, or else from the velocity before."""
        free_unused_matrices(self._comm)
        cell, going = self._cell, self._going()
        flow = CellFlow(self._domain, cell.periods, scheme, is_open_across=cell.is_open_across)
        if self.creeping_gradient is None:
            flow.solve(0)
            self.creeping_gradient = flow.gradient
        for at, (point, own) in enumerate(going):
            with giving_up([point], self._comm):
                try:
                    self._flow_at(flow, point, own, wants_mode=wants_modes)
                except NoConvergenceError as error:
                    for faster, _ in going[at:]:  # which would have to come by the same way
                        faster.give_up(str(error))
                    break
        flow.newton.linear.close()
        return flow

    def _flow_at(self, flow: CellFlow, point: Point, own: _Solves, *, wants_mode: bool) -> None:
        inertia = self._case.inertia(point.velocity)
        if not (own.flows and self._from_lower(flow, own, inertia)):
            flow.solve(inertia)
            if wants_mode:
                try:
                    point.mode = flow.leading_mode()
                except Exception as error:  # the row says that its stability is unknown
                    log.info("no growth rate: %s", reason_of(error, self._comm.size))
            own.is_eased &= flow.ease()
        own.flows.append(flow.snapshot())
        own.gradients.append(flow.gradient)
        log.info(
            "%.4g m/s: flow of %d unknowns, G H²/(μU) = %.5g",
            *(point.velocity, flow.system.size, flow.gradient),
        )

    def _from_lower(self, flow: CellFlow, own: _Solves, inertia: float) -> bool:
        """Says whether the lower degree's flow led to this one's."""
        for is_eased in (True, False) if own.is_eased else (False,):
            if flow.solve_near(own.flows[0], inertia, is_eased=is_eased):
                own.is_eased = is_eased
                return True
        return False

    def _winds(self, flow: CellFlow) -> SolenoidalProjection:
        domain, degree = self._domain, flow.setting.velocity_degree
        projection = SolenoidalProjection(domain, flow.state.u, degree)
        misfit = flow.state.u - projection.w
        for point, own in self._going():
            with giving_up([point], self._comm):
                for state in own.flows:
                    flow.take(state)
                    projection.apply()
                    own.winds.append(projection.w.x.array.copy())
                    square = domain.integrate(dot(misfit, misfit) * domain.dx(2 * degree))
                    own.misfits.append(math.sqrt(abs(square)))
        projection.factors.release()
        return projection

    def _salts(self, flow: CellFlow, winds: SolenoidalProjection, degree: int) -> None:
        """The lowest degree also shows what the flow's does; the middle one, what Sc does."""
        if not (going := self._going()):
            return
        free_unused_matrices(self._comm)
        salt = CellSalt(flow, winds.w.function_space, f"P{degree}")
        for at, (point, own) in enumerate(going):
            peclet = self._case.inertia(point.velocity) * self._case.schmidt
            with giving_up([point], self._comm):
                if degree == SALT_DEGREES[0]:
                    own.by_lower_flow = Transfer(
                        degree, salt.solve(own.winds[0], peclet), salt.excess()
                    )
                k = salt.solve(own.winds[1], peclet)
                own.transfers.append(Transfer(degree, k, salt.excess()))
                log.info(
                    "%.4g m/s: salt of %d unknowns, kH/D = %.5g",
                    point.velocity,
                    salt.system.size,
                    k,
                )
                if degree == SALT_DEGREES[-1]:
                    flow.take(own.flows[1])
                    point.estimate, point.solution = self._error(own), solution_of(salt, k)
                    point.is_eased = own.is_eased
                elif degree == SALT_DEGREES[1] and at == (len(going) - 1) // 2:
                    other = salt.solve(own.winds[1], _OTHER_SCHMIDT * peclet)
                    self.schmidt_exponent = math.log(other / k, _OTHER_SCHMIDT)
        salt.newton.linear.close()

    def _error(self, own: _Solves) -> float:
        """The larger of G's and k's. In k the flow's part and the salt's are added."""
        assert own.by_lower_flow
        share, (before, gradient) = estimate.share_to_come(own.misfits), own.gradients
        of_flow = estimate.of_flow(self._domain, own.by_lower_flow, own.transfers[0], share)
        of_salt = estimate.of_salt(self._domain, own.transfers)
        log.debug(
            "k's error: %.2g %% from the flow, %.2g %% from the salt", 100 * of_flow, 100 * of_salt
        )
        return max(share * abs(before / gradient - 1), of_flow + of_salt) + self._of_shape
