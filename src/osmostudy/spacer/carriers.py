"""The divergence-free flows that carry the salt, taken from the marches of both degrees.

An irregular flow has no period. Some windows of it, each repeated for ever, stand in for one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.discretisation.spaces import Fields
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.projection import SolenoidalProjection
from osmostudy.spacer.cell import Cell
from osmostudy.spacer.flow import CellFlow
from osmostudy.spacer.oscillation import Oscillation
from osmostudy.spacer.records import IRREGULAR, STEADY
from osmostudy.spacer.stirred_salt import Cycle


class _Sizes(NamedTuple):
    steps_in_a_wave: int
    """Of a periodic flow."""
    windows: int
    waves_in_a_window: int
    steps_in_a_window: int


# In a row, windows of 4 waves gave a k that was 6 % too low, and those of 8 to 30 agreed.
_SIZES = {2: _Sizes(48, 3, 10, 204), 3: _Sizes(24, 3, 2, 48)}
_MOST_WAVES = 2  # that get their full steps in one period, which bounds the memory


class March(NamedTuple):
    flow: CellFlow
    found: Oscillation


class Carriers:
    def __init__(self, cell: Cell, lower: March, higher: March, steady: Fields | None) -> None:
        free_unused_matrices(cell.comm)
        self._cell, self._flow, self._sizes = cell, higher.flow, _SIZES[cell.domain.dimension]
        degree = self._flow.setting.velocity_degree
        self._projection = SolenoidalProjection(cell.domain, self._flow.state.u, degree)
        self.space, both = self._projection.w.function_space, (lower, higher)
        self.misfits = [self._of(one, one.found.at(one.found.history.end))[1] for one in both]
        self.means = [self._of(one, one.found.mean())[0] for one in both]
        self.windows = self._windows(higher) if higher.found.regime != STEADY else []
        self.is_short_cut = cell.domain.dimension == 3 or not self.windows
        """Whether the salt's degrees are carried by the `means`, or else by the `short` cycle."""
        self.lower_windows = [] if self.is_short_cut else self._windows(lower)
        self.short = self.windows[0] if self.windows else None
        if len(self.windows) > 1 and not self.is_short_cut:
            found = higher.found
            part = found.history.nearly_closed(*found.averaged, 1.5 * found.wave)
            self.short = self._cycle(higher, *part, self._sizes.steps_in_a_wave)
        self.steady = None
        if steady:
            self._flow.take(steady)
            self.steady = cell.wind(self._flow, self._projection)[0]
        self._projection.factors.release()
        del self._projection

    def _of(self, march: March, y: NDArray) -> tuple[NDArray, float]:
        march.flow.set_values(y)
        if march.flow is not self._flow:
            self._flow.take(march.flow.state)
        return self._cell.wind(self._flow, self._projection)

    def _cycle(self, march: March, start: float, period: float, steps: int) -> Cycle:
        times = start + period * np.arange(1, steps + 1) / steps
        return Cycle(
            np.array([self._of(march, march.found.at(t))[0] for t in times]), times, period
        )

    def _windows(self, march: March) -> list[Cycle]:
        """The one period, or a nearly closed part of each of some equal spans."""
        found, sizes, (start, end) = march.found, self._sizes, march.found.averaged
        if found.regime != IRREGULAR:
            waves = int(np.clip(round((end - start) * found.frequency), 1, _MOST_WAVES))
            return [self._cycle(march, start, end - start, waves * sizes.steps_in_a_wave)]
        span = (end - start) / sizes.windows
        length = min(sizes.waves_in_a_window * found.wave, span)
        parts = (
            found.history.nearly_closed(first, first + span, length)
            for first in start + span * np.arange(sizes.windows)
        )
        return [self._cycle(march, *part, sizes.steps_in_a_window) for part in parts]
