"""Finer and finer meshes of a cell, until the estimate meets the tolerance."""

import logging
from collections.abc import Callable

from osmostudy.records.schemas import CONVERGED
from osmostudy.solvers.accuracy import UNFINISHED
from osmostudy.spacer.cell import Cell
from osmostudy.spacer.level import Level
from osmostudy.spacer.means import solve_means
from osmostudy.spacer.meshes import Meshes, Rung
from osmostudy.spacer.point import Point, giving_up

log = logging.getLogger(__name__)


class Refinement:
    """Steady flows share each mesh until they meet the tolerance. Marched ones follow singly."""

    def __init__(
        self, meshes: Meshes, cell_on: Callable[[Rung], Cell], finish: Callable[[Point], None]
    ) -> None:
        """`finish` gets each point as soon as it has its status."""
        self._meshes, self._cell_on, self._finish = meshes, cell_on, finish

    def solve(self, points: list[Point], rung: Rung) -> None:
        log.info("mesh %d: %d cells", rung.number, len(rung.meshed.mesh.cells))
        cell, unstable = self._cell_on(rung), []
        will_march = points[0].is_above_onset and bool(cell.case.numerics.unsteady)
        is_affordable = rung.number == 1 or cell.domain.dimension == 2 or will_march
        with giving_up(points, cell.comm):
            level = Level(cell, points)
            level.solve(wants_modes=bool(cell.case.numerics.stability) and is_affordable)
            unstable = level.unstable()
        marched = {point.velocity for point, _ in unstable}
        self._go_on([point for point in points if point.velocity not in marched], cell, rung)
        for point, steady in unstable:
            with giving_up([point], cell.comm):
                solve_means(cell, point, steady)
            self._go_on([point], cell, rung)

    def _go_on(self, points: list[Point], cell: Cell, rung: Rung) -> None:
        tolerance = cell.case.numerics.tolerance
        for point in points:
            if not point.status:
                log.info("%.4g m/s: estimated error %.2g %%", point.velocity, 100 * point.estimate)
                point.status = _status(point, tolerance)
            if point.status:
                self._finish(point)
        if not (waiting := [point for point in points if not point.status]):
            return
        worst = max(point.estimate for point in waiting)
        is_marched = any(point.solution and point.solution.motion for point in waiting)
        finer: Rung | str = ""
        with giving_up(waiting, cell.comm):
            finer = self._meshes.finer(rung, worst, is_marched=is_marched)
        if isinstance(finer, Rung):
            self.solve(waiting, finer)
            return
        for point in waiting:
            point.status = point.status or f"{UNFINISHED}: {finer}"
            self._finish(point)


def _status(point: Point, tolerance: float) -> str:
    """Empty if a finer mesh may help."""
    assert point.solution
    if point.estimate <= tolerance:
        return CONVERGED
    if (motion := point.solution.motion) and (error := motion.errors["averaging"]) > tolerance:
        return (
            f"{UNFINISHED}: the {motion.regime} flow's means are only known to "
            f"{100 * error:.2g} % from the time that it was followed"
        )
    return ""
