"""The steady solves on one mesh: the flow at two degrees, its stability, and the salt at three."""

import logging
from collections.abc import Iterator

from dolfinx import fem

from osmostudy.discretisation.fields import Fields
from osmostudy.errors import NoConvergenceError, reason_of
from osmostudy.solvers.projection import SolenoidalProjection
from osmostudy.solvers.unsteady.stability import Mode
from osmostudy.spacer.resources import (
    FLOW_DEGREES,
    MEAN_STAGES,
    OTHER_SCHMIDT,
    SALT_DEGREES,
    SALT_STAGES,
)
from osmostudy.spacer.solving import estimate
from osmostudy.spacer.solving.flow import CellFlow, gradient_of
from osmostudy.spacer.solving.operating_point import OperatingPoint, SteadyFlows
from osmostudy.spacer.solving.salt import CellSalt, SaltSolution
from osmostudy.spacer.solving.solution import solution_of
from osmostudy.spacer.solving.unit_cell import UnitCell, Wind

log = logging.getLogger(__name__)

# A growth rate this near zero, in U/H, is found again with the higher degree. The second number is
# for each U by which the two degrees' velocities differ, as a root mean square. Their growth rates
# were seen to differ by up to 9 times that in rows, and 1.1 times in nets.
_NEAR_LIMIT, _NEAR_LIMIT_BY_DIFFERENCE = 0.1, {2: 30, 3: 1.5}


def solve_steady(cell: UnitCell, points: list[OperatingPoint]) -> list[OperatingPoint]:
    """Return each point with a solution on this mesh, or failed, or ready to be marched."""
    case, meshed = cell.case, cell.meshed
    log.info("mesh %d: %d cells", meshed.number, len(meshed.mesh.cells))
    is_affordable = meshed.number == 1 or case.spacer.dimension == 2 or points[0].is_marched(case)
    wants_modes = bool(case.numerics.stability) and is_affordable

    def merged(newer: list[OperatingPoint]) -> list[OperatingPoint]:
        return list({point.velocity: point for point in [*points, *newer]}.values())

    try:
        cell.plan("coarse flow", "fine flow", *SALT_STAGES, times=len(points))
        points = _with_lower_degree(cell, points, wants_modes=wants_modes)
        if not (going := [point for point in points if not point.status]):
            return points
        likely = sum(p.is_above_onset or p.grows for p in going) if case.numerics.unsteady else 0
        _plan_marches(cell, likely)
        going, flow = _with_higher_degree(cell, going, wants_modes=wants_modes)
        _plan_marches(cell, sum(point.is_marched(case) for point in going) - likely)
        points = merged(going)
        steady = [point for point in going if not (point.status or point.is_marched(case))]
        return merged(_with_salt(cell, flow, steady)) if steady else points
    except Exception as error:
        return [point.failed(error, cell.comm) for point in points]


def with_steady_salt(cell: UnitCell, point: OperatingPoint) -> OperatingPoint:
    """Return a point that has both steady flows with the salt that they carry, or else failed."""
    try:
        cell.plan(*SALT_STAGES)
        return _with_salt(cell, cell.flow(FLOW_DEGREES[1]), [point])[0]
    except Exception as error:
        return point.failed(error, cell.comm)


def _plan_marches(cell: UnitCell, count: int) -> None:
    cell.plan(*MEAN_STAGES, times=count)
    cell.plan(*SALT_STAGES, times=-count)


def _with_lower_degree(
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
    flow.newton.close()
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


def _with_higher_degree(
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
    flow.newton.close()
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


def _with_salt(cell: UnitCell, flow: CellFlow, given: list[OperatingPoint]) -> list[OperatingPoint]:
    """Return the points with their solutions. One of them shows the exponent of Sc for all."""
    projection = SolenoidalProjection(cell.domain, FLOW_DEGREES[1])
    winds = [[cell.wind(state, projection) for state in point.flows.states] for point in given]
    projection.close()
    points, solutions = given.copy(), [list[SaltSolution]() for _ in given]
    for degree in SALT_DEGREES:
        if not (going := [at for at, point in enumerate(points) if not point.status]):
            break
        stable = [at for at in going if not points[at].is_above_onset] or going
        salt = CellSalt(flow, projection.space, degree)
        for at in going:
            cell.begin(f"salt of degree {degree}", velocity := points[at].velocity)
            peclet, (lower, higher) = cell.case.peclet(velocity), winds[at]
            try:
                if degree == SALT_DEGREES[0]:
                    solutions[at].append(salt.solve(lower.values, peclet))
                solutions[at].append(found := salt.solve(higher.values, peclet))
                size = salt.system.size
                log.info("%.4g m/s: salt of %d unknowns, kH/D = %.5g", velocity, size, found.k)
                if degree == SALT_DEGREES[-1]:
                    points[at] = _solved(cell, salt, points[at], winds[at], solutions[at])
                elif degree == SALT_DEGREES[1] and at == stable[(len(stable) - 1) // 2]:
                    other = salt.solve(higher.values, OTHER_SCHMIDT * peclet)
                    exponent = found.schmidt_exponent(other)
                    for each in going:
                        points[each] = points[each]._replace(schmidt_exponent=exponent)
            except Exception as error:
                points[at] = points[at].failed(error, cell.comm)
        salt.newton.close()
    return points


def _solved(
    cell: UnitCell,
    salt: CellSalt,
    point: OperatingPoint,
    winds: list[Wind],
    solutions: list[SaltSolution],
) -> OperatingPoint:
    """Complete a point from the salt in the lower flow, followed by three in the higher."""
    states, misfits = point.flows.states, [wind.misfit for wind in winds]
    gradients, by_flows = list(map(gradient_of, states)), solutions[:2]
    return point._replace(
        errors=estimate.of_mesh(cell, salt.flow, misfits, gradients, by_flows, solutions[1:]),
        solution=solution_of(states[1], salt, solutions[-1].k),
        is_grad_div_weak=point.flows.is_grad_div_weak,
    )
