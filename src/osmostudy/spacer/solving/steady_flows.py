"""The steady flows on one mesh, at two degrees, and whether they are stable."""

import logging
from collections.abc import Iterator

from dolfinx import fem

from osmostudy.discretisation.spaces import Fields
from osmostudy.errors import NoConvergenceError, reason_of
from osmostudy.solvers.unsteady.stability import Mode
from osmostudy.spacer.resources import (
    FLOW_DEGREES,
)
from osmostudy.spacer.solving.flow import CellFlow, gradient_of
from osmostudy.spacer.solving.operating_point import OperatingPoint, SteadyFlows
from osmostudy.spacer.solving.unit_cell import UnitCell

log = logging.getLogger(__name__)

# A growth rate this near zero, in U/H, is found again with the higher degree. The second number is
# for each U by which the two degrees' velocities differ, as a root mean square. Their growth rates
# were seen to differ by up to 9 times that in rows, and 1.1 times in nets.
_NEAR_LIMIT, _NEAR_LIMIT_BY_DIFFERENCE = 0.1, {2: 30, 3: 1.5}


def with_lower_degree(
    cell: UnitCell, points: list[OperatingPoint], *, wants_modes: bool
) -> list[OperatingPoint]:
    """Return the points with their first flow, each continued from the velocity before."""
    flow, found, disturbance = cell.flow(FLOW_DEGREES[0]), list[OperatingPoint](), None
    flow.solve(0)
    creeping = gradient_of(flow.state)
    points = [point._replace(creeping_gradient=creeping) for point in points]
    for at, point in enumerate(points):
        cell.begin("coarse flow", point.velocity)
        try:
            flow.solve(cell.case.gap_reynolds(point.velocity))
            is_weak = flow.weaken_grad_div()
            if wants_modes:
                point = point._replace(mode=_mode(flow, disturbance))
                disturbance = point.mode.shape if point.mode else disturbance
            state = _logged_state(flow, point)
            found.append(point._replace(flows=SteadyFlows((state,), state, disturbance, is_weak)))
        except NoConvergenceError as error:
            found += _without_steady_flows(cell, flow, points[at:], error)
            break
        except Exception as error:
            found.append(point.failed(error, cell.comm))
    flow.newton.linear.close()
    return found


def _without_steady_flows(
    cell: UnitCell, flow: CellFlow, faster: list[OperatingPoint], error: Exception
) -> Iterator[OperatingPoint]:
    """Yield the points beyond the last flow found: to be marched if that is unstable, or failed."""
    may_march = cell.case.numerics.unsteady and cell.case.numerics.stability and flow.reached
    mode = _mode(flow, None) if may_march else None
    flows = SteadyFlows(start=flow.snapshot(), disturbance=mode.shape if mode else None)
    for point in faster:
        if may_march and (point.is_above_onset or (mode and mode.growth_rate > 0)):
            yield point._replace(is_above_onset=True, mode=None, flows=flows)
        else:
            yield point.failed(error, cell.comm)


def with_higher_degree(
    cell: UnitCell, points: list[OperatingPoint], *, wants_modes: bool
) -> tuple[list[OperatingPoint], CellFlow]:
    """Return the points with their second flow and their side of the onset, and its solver."""
    flow, found, stall = cell.flow(FLOW_DEGREES[1]), list[OperatingPoint](), None
    for point in points:
        cell.begin("fine flow", point.velocity)
        was_above = any(one.is_above_onset for one in [*found, point])
        point = point._replace(is_above_onset=was_above or point.grows)
        try:
            point = point._replace(flows=_both_flows(cell, flow, point, stall))
            if wants_modes and _is_near_onset(cell, flow, point):
                log.info("%.4g m/s is near the onset, and is checked again", point.velocity)
                point = point._replace(mode=_mode(flow, point.flows.disturbance))
                point = point._replace(is_above_onset=was_above or point.grows)
        except Exception as error:
            stall = error if isinstance(error, NoConvergenceError) else stall
            point = point.failed(error, cell.comm)
        found.append(point)
    flow.newton.linear.close()
    return found, flow


def _both_flows(
    cell: UnitCell, flow: CellFlow, point: OperatingPoint, stall: Exception | None
) -> SteadyFlows:
    """Solve from the lower degree's flow, or else from the velocity before, unless that stalled."""
    flows, gap_reynolds = point.flows, cell.case.gap_reynolds(point.velocity)
    is_weak = flows.is_grad_div_weak

    def from_lower(is_weak: bool) -> bool:
        return flow.solve_near(flows.states[0], gap_reynolds, is_grad_div_weak=is_weak)

    if not (flows.states and from_lower(is_weak)):
        if point.is_marched(cell.case):  # which can do without, and saves a long search
            return flows
        if is_weak and from_lower(False):
            is_weak = False
        elif stall:
            raise stall
        else:
            flow.solve(gap_reynolds)
            is_weak &= flow.weaken_grad_div()
    states = *flows.states, _logged_state(flow, point)
    return flows._replace(states=states, is_grad_div_weak=is_weak)


def _logged_state(flow: CellFlow, point: OperatingPoint) -> Fields:
    size, gradient = flow.system.size, gradient_of(flow.state)
    log.info("%.4g m/s: flow of %d unknowns, G H²/(μU) = %.5g", point.velocity, size, gradient)
    return flow.snapshot()


def _mode(flow: CellFlow, guess: fem.Function | None) -> Mode | None:
    try:
        return flow.leading_mode(guess)
    except Exception as error:  # the record says that the stability is unknown
        log.info("no growth rate: %s", reason_of(error, flow.domain.comm.size))
        return None


def _is_near_onset(cell: UnitCell, flow: CellFlow, point: OperatingPoint) -> bool:
    """Tell whether to check the lower degree's verdict. It is too calm, so unstable is surer."""
    if not point.mode or len(point.flows.states) < 2:
        return False
    (lower, higher), d = point.flows.states, cell.domain.dimension
    difference = cell.norm(higher.u - lower.u, FLOW_DEGREES[1]) / flow.volume**0.5
    margin = max(_NEAR_LIMIT, _NEAR_LIMIT_BY_DIFFERENCE[d] * difference)
    return -margin < point.mode.growth_rate < (margin / 2 if d == 2 else 0)
