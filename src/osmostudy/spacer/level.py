"""The steady solves on one mesh: two degrees of the flow and three of the salt."""

import logging
import math
from dataclasses import dataclass, field

from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.spaces import Fields
from osmostudy.errors import NoConvergenceError, reason_of
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.projection import SolenoidalProjection
from osmostudy.solvers.stability import Mode
from osmostudy.spacer import estimate
from osmostudy.spacer.cell import Cell
from osmostudy.spacer.estimate import Transfer
from osmostudy.spacer.flow import CellFlow
from osmostudy.spacer.point import Point, giving_up
from osmostudy.spacer.resources import (
    FLOW_DEGREES,
    MEAN_STAGES,
    OTHER_SCHMIDT,
    SALT_DEGREES,
    SALT_STAGES,
)
from osmostudy.spacer.salt import CellSalt
from osmostudy.spacer.solution import solution_of

log = logging.getLogger(__name__)

# A growth rate this near zero, in U/H, is found again with the higher degree. The second number is
# for each U by which the two degrees' velocities differ, as a root mean square. Their growth rates
# were seen to differ by up to 9 times that in rows, and 1.1 times in nets.
_NEAR_LIMIT, _NEAR_LIMIT_BY_DIFFERENCE = 0.1, {2: 30, 3: 1.5}


@dataclass
class Solves:
    """Of one velocity. Each list has the lower degree first."""

    flows: list[Fields] = field(default_factory=list)
    """The steady ones. Above the onset, Newton's method may find neither."""
    gradients: list[float] = field(default_factory=list)
    start: Fields | None = None
    """The lower degree's steady flow, or else the fastest one that was found."""
    disturbance: fem.Function | None = None
    """The velocity of its leading mode."""
    winds: list[NDArray] = field(default_factory=list)
    misfits: list[float] = field(default_factory=list)
    is_eased: bool = True
    by_lower_flow: Transfer | None = None
    transfers: list[Transfer] = field(default_factory=list)


class Level:
    """`solve` gives each point a new solution and estimate, or else a status.

    It leaves those that are to be marched, and `unstable` has their steady flows.
    """

    def __init__(self, cell: Cell, points: list[Point]) -> None:
        self._cell, self._case, self._comm, self._points = cell, cell.case, cell.comm, points
        self._solves = {point.velocity: Solves() for point in points}

    def solve(self, *, wants_modes: bool) -> None:
        self._wants_modes = wants_modes
        self._cell.plan("coarse flow", "fine flow", *SALT_STAGES, times=len(self._points))
        self._lower_flows()
        if not self._unfinished():
            return
        likely = [p for p, _ in self._unfinished() if p.is_above_onset or _grows(p.mode)]
        self._plan_marches(expected := len(likely) * bool(self._case.numerics.unsteady))
        flow = self._higher_flows()
        self._plan_marches(len(self.unstable()) - expected)
        if self._steady():
            winds = self._winds(flow)
            for degree in SALT_DEGREES:
                self._salts(flow, winds, degree)

    def unstable(self) -> list[tuple[Point, Solves]]:
        return [(point, own) for point, own in self._unfinished() if self._is_marched(point)]

    def _plan_marches(self, count: int) -> None:
        self._cell.plan(*MEAN_STAGES, times=count)
        self._cell.plan(*SALT_STAGES, times=-count)

    def _steady(self) -> list[tuple[Point, Solves]]:
        return [(point, own) for point, own in self._unfinished() if not self._is_marched(point)]

    def _unfinished(self) -> list[tuple[Point, Solves]]:
        return [(point, self._solves[point.velocity]) for point in self._points if not point.status]

    def _is_marched(self, point: Point) -> bool:
        return point.is_above_onset and bool(self._case.numerics.unsteady)

    def _lower_flows(self) -> None:
        """Each from the velocity before."""
        flow, going = self._cell.flow(FLOW_DEGREES[0]), self._unfinished()
        flow.solve(0)
        creeping, disturbance = flow.gradient, fem.Function(flow.system.spaces.u)
        for at, (point, own) in enumerate(going):
            self._cell.begin("coarse flow", point.velocity)
            point.creeping_gradient = creeping
            with giving_up([point], self._comm):
                try:
                    flow.solve(self._case.inertia(point.velocity))
                except NoConvergenceError as error:
                    self._without_steady_flows(flow, going[at:], creeping, str(error))
                    break
                own.is_eased = flow.ease()
                if self._wants_modes:
                    point.mode, own.disturbance = self._mode(flow, disturbance), disturbance.copy()
                self._keep(flow, point, own)
                own.start = own.flows[0]
        flow.newton.linear.close()

    def _without_steady_flows(
        self, flow: CellFlow, faster: list[tuple[Point, Solves]], creeping: float, reason: str
    ) -> None:
        """They would have to come by the same way. If that has passed the onset, they march."""
        disturbance = fem.Function(flow.system.spaces.u)
        may_march = self._case.numerics.unsteady and self._case.numerics.stability and flow.reached
        mode = self._mode(flow, disturbance) if may_march else None
        for point, own in faster:
            if may_march and (point.is_above_onset or (mode and mode.growth_rate > 0)):
                point.is_above_onset, point.creeping_gradient, point.mode = True, creeping, None
                own.start, own.disturbance = flow.snapshot(), disturbance
            else:
                point.give_up(reason)

    def _higher_flows(self) -> CellFlow:
        """Each from the lower degree, or else from the velocity before."""
        flow, is_above, failure = self._cell.flow(FLOW_DEGREES[1]), False, None
        for point, own in self._unfinished():
            self._cell.begin("fine flow", point.velocity)
            inertia, was_above = (
                self._case.inertia(point.velocity),
                point.is_above_onset or is_above,
            )
            point.is_above_onset = was_above or _grows(point.mode)
            with giving_up([point], self._comm):
                if not (own.flows and self._from_lower(flow, point, own)):
                    if self._is_marched(point):  # which can do without, and saves a long search
                        is_above = True
                        continue
                    try:
                        if failure:
                            raise failure
                        flow.solve(inertia)
                    except NoConvergenceError as error:
                        failure = error
                        raise
                    own.is_eased &= flow.ease()
                self._keep(flow, point, own)
                if self._is_near_limit(flow, point, own):
                    disturbance = fem.Function(flow.system.spaces.u)
                    disturbance.interpolate(own.disturbance)
                    log.info("%.4g m/s is near the onset, and is checked again", point.velocity)
                    point.mode = self._mode(flow, disturbance)
                    point.is_above_onset = was_above or _grows(point.mode)
            is_above = point.is_above_onset
        flow.newton.linear.close()
        return flow

    def _from_lower(self, flow: CellFlow, point: Point, own: Solves) -> bool:
        """Says whether the lower degree's flow led to this one's. A march can do without it."""
        inertia, tries = self._case.inertia(point.velocity), [own.is_eased]
        for is_eased in tries + [False] * (own.is_eased and not self._is_marched(point)):
            if flow.solve_near(own.flows[0], inertia, is_eased=is_eased):
                own.is_eased = is_eased
                return True
        return False

    def _keep(self, flow: CellFlow, point: Point, own: Solves) -> None:
        own.flows.append(flow.snapshot())
        own.gradients.append(flow.gradient)
        log.info(
            "%.4g m/s: flow of %d unknowns, G H²/(μU) = %.5g",
            *(point.velocity, flow.system.size, flow.gradient),
        )

    def _mode(self, flow: CellFlow, disturbance: fem.Function) -> Mode | None:
        try:
            return flow.leading_mode(disturbance)
        except Exception as error:  # the row says that its stability is unknown
            log.info("no growth rate: %s", reason_of(error, self._comm.size))
            return None

    def _is_near_limit(self, flow: CellFlow, point: Point, own: Solves) -> bool:
        """A coarse flow is too calm, so a verdict of unstable is checked only where it is cheap."""
        if not (self._wants_modes and point.mode):
            return False
        lower, higher = (state.u for state in own.flows)
        difference = self._cell.norm(higher - lower, FLOW_DEGREES[1]) / flow.volume**0.5
        margin = max(_NEAR_LIMIT, _NEAR_LIMIT_BY_DIFFERENCE[flow.domain.dimension] * difference)
        return -margin < point.mode.growth_rate < margin / 2 * (flow.domain.dimension == 2)

    def _winds(self, flow: CellFlow) -> SolenoidalProjection:
        projection = SolenoidalProjection(flow.domain, flow.state.u, FLOW_DEGREES[1])
        for point, own in self._steady():
            with giving_up([point], self._comm):
                for state in own.flows:
                    flow.take(state)
                    wind, misfit = self._cell.wind(flow, projection)
                    own.winds.append(wind)
                    own.misfits.append(misfit)
        projection.factors.release()
        return projection

    def _salts(self, flow: CellFlow, winds: SolenoidalProjection, degree: int) -> None:
        """The lowest degree also shows what the flow's does; the middle one, what Sc does."""
        if not (going := self._steady()):
            return
        free_unused_matrices(self._comm)
        salt = CellSalt(flow, winds.w.function_space, f"P{degree}")
        for at, (point, own) in enumerate(going):
            self._cell.begin(f"salt of degree {degree}", point.velocity)
            peclet = self._case.inertia(point.velocity) * self._case.schmidt
            with giving_up([point], self._comm):
                if degree == SALT_DEGREES[0]:
                    own.by_lower_flow = salt.transfer_by(own.winds[0], peclet)
                own.transfers.append(found := salt.transfer_by(own.winds[1], peclet))
                log.info(
                    "%.4g m/s: salt of %d unknowns, kH/D = %.5g",
                    *(point.velocity, salt.system.size, found.k),
                )
                if degree == SALT_DEGREES[-1]:
                    flow.take(own.flows[1])
                    point.errors, point.is_eased = self._errors(flow, own), own.is_eased
                    point.solution = solution_of(salt, found.k)
                elif degree == SALT_DEGREES[1] and at == (len(going) - 1) // 2:
                    other = salt.solve(own.winds[1], OTHER_SCHMIDT * peclet)
                    for each, _ in going:
                        each.schmidt_exponent = math.log(other / found.k, OTHER_SCHMIDT)
        salt.newton.linear.close()

    def _errors(self, flow: CellFlow, own: Solves) -> tuple[float, float]:
        assert own.by_lower_flow
        by_flows = own.by_lower_flow, own.transfers[0]
        errors = estimate.of_mesh(flow.domain, own.misfits, own.gradients, by_flows, own.transfers)
        of_shape = estimate.of_shape(flow.volume / flow.box, self._cell.porosity)
        return errors[0] + of_shape, errors[1] + of_shape


def _grows(mode: Mode | None) -> bool:
    return mode is not None and mode.growth_rate > 0
