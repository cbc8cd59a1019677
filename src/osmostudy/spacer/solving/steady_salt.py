"""The salt in steady flows, at three degrees, which completes their solution and its estimate."""

import logging

from osmostudy.solvers.projection import SolenoidalProjection
from osmostudy.spacer.resources import FLOW_DEGREES, OTHER_SCHMIDT, SALT_DEGREES
from osmostudy.spacer.solving import estimate
from osmostudy.spacer.solving.flow import CellFlow, gradient_of
from osmostudy.spacer.solving.operating_point import OperatingPoint
from osmostudy.spacer.solving.salt import CellSalt, SaltSolution
from osmostudy.spacer.solving.solution import solution_of
from osmostudy.spacer.solving.unit_cell import UnitCell, Wind

log = logging.getLogger(__name__)


def with_salt(cell: UnitCell, flow: CellFlow, given: list[OperatingPoint]) -> list[OperatingPoint]:
    """Return the points with their solutions. One of them shows the exponent of Sc for all."""
    projection = SolenoidalProjection(cell.domain, FLOW_DEGREES[1])
    winds = [[cell.wind(state, projection) for state in point.flows.states] for point in given]
    projection.factors.release()
    points, solutions = given.copy(), [list[SaltSolution]() for _ in given]
    for degree in SALT_DEGREES:
        if not (going := [at for at, point in enumerate(points) if not point.status]):
            break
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
                elif degree == SALT_DEGREES[1] and at == going[(len(going) - 1) // 2]:
                    exponent = found.schmidt_exponent(
                        salt.solve(higher.values, OTHER_SCHMIDT * peclet)
                    )
                    for each in going:
                        points[each] = points[each]._replace(schmidt_exponent=exponent)
            except Exception as error:
                points[at] = points[at].failed(error, cell.comm)
        salt.newton.linear.close()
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
