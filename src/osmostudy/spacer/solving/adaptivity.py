"""Finer and finer meshes of a cell, until the estimate meets the tolerance."""

import logging
from collections.abc import Callable
from typing import NamedTuple

from osmostudy.errors import SolveError, reason_of
from osmostudy.records.schemas import CONVERGED
from osmostudy.solvers.refinement import UNFINISHED, Setback, refine_until
from osmostudy.spacer.solving.means import with_means
from osmostudy.spacer.solving.operating_point import ON_A_FINER_MESH, OperatingPoint
from osmostudy.spacer.solving.steady import solve_steady, with_steady_salt
from osmostudy.spacer.solving.unit_cell import UnitCell

log = logging.getLogger(__name__)


class _Level(NamedTuple):
    """What a mesh has left to do."""

    cell: UnitCell
    waiting: list[OperatingPoint]
    """The points that need a finer mesh."""
    unstable: list[tuple[UnitCell, OperatingPoint]]
    """The points that are to be marched, each with the mesh on which that was found."""


def solve_to_tolerance(
    first: UnitCell, points: list[OperatingPoint], on_finished: Callable[[OperatingPoint], None]
) -> None:
    """Solve points in order of velocity, and hand on each as soon as it has its status.

    Steady flows share each mesh until they meet the tolerance. Marched ones follow one by one.
    """

    def judged(cell: UnitCell, solved: list[OperatingPoint]) -> _Level:
        solved = [point._replace(status=point.status or _status(point, cell)) for point in solved]
        for point in solved:
            if point.status:
                on_finished(point)
        return _Level(cell, [point for point in solved if not point.status], [])

    def steady_on(cell: UnitCell, coarser: _Level) -> _Level:
        solved = solve_steady(cell, coarser.waiting)
        unstable = [(cell, point) for point in solved if point.is_marched(cell.case)]
        level = judged(cell, [point for point in solved if not point.is_marched(cell.case)])
        return level._replace(unstable=unstable + coarser.unstable)

    def marched_on(cell: UnitCell, coarser: _Level) -> _Level:
        return judged(cell, [_marched(cell, *solve_steady(cell, coarser.waiting))])

    def refined(level: _Level, solve_on: Callable[[UnitCell, _Level], _Level]) -> _Level:
        level, obstacle = refine_until(lambda last: not last.waiting, level, _finer, solve_on)
        failure = SolveError if isinstance(obstacle, Setback) else None
        for point in level.waiting:
            on_finished(point._replace(status=f"{UNFINISHED}: {obstacle}", failure=failure))
        return level

    for cell, point in refined(steady_on(first, _Level(first, points, [])), steady_on).unstable:
        refined(judged(cell, [_marched(cell, point)]), marched_on)


def _marched(cell: UnitCell, point: OperatingPoint) -> OperatingPoint:
    """Return the point with its means. If the march fails, it keeps its steady flow's numbers."""
    try:
        return point if point.status else with_means(cell, point)
    except Exception as error:
        failed = point.failed(error, cell.comm)
    if point.solution or len(point.flows.states) < 2:
        return failed
    return with_steady_salt(cell, point)._replace(status=failed.status, failure=failed.failure)


def _finer(level: _Level) -> UnitCell | str:
    cell, worst = level.cell, max(point.estimate for point in level.waiting)
    try:
        return cell.finer(worst, is_marched=level.waiting[0].is_marched(cell.case))
    except Exception as error:
        return Setback(f"{ON_A_FINER_MESH}, {reason_of(error, cell.comm.size)}")


def _status(point: OperatingPoint, cell: UnitCell) -> str:
    """Return the status of a newly solved point. It is empty if a finer mesh may help."""
    assert point.solution
    log.info("%.4g m/s: estimated error %.2g %%", point.velocity, 100 * point.estimate)
    tolerance, history = cell.case.numerics.tolerance, point.solution.history
    if point.estimate <= tolerance:
        return CONVERGED
    if history and (error := history.errors["averaging"]) > tolerance:
        return (
            f"{UNFINISHED}: the {history.regime} flow's means are only known to "
            f"{100 * error:.2g} % from the time that it was followed"
        )
    return ""
