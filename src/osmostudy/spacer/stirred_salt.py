"""The salt's mean in a flow that repeats. The bulk is weighted by the flow of each instant."""

import logging
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.runtime.progress import Tell
from osmostudy.solvers.periodic import PeriodicState
from osmostudy.spacer.estimate import Transfer
from osmostudy.spacer.flow import CellFlow
from osmostudy.spacer.records import FRAMES
from osmostudy.spacer.salt import CellSalt

log = logging.getLogger(__name__)

_TOLERANCE = 3e-5  # of θ. At 1e-3, k can be off by a hundredth


class Cycle(NamedTuple):
    """Divergence-free flows at the ends of equal steps, which then start over."""

    winds: NDArray
    times: NDArray
    """At which the march had them, in H/U."""
    period: float

    def with_double_steps(self) -> "Cycle":
        return Cycle(self.winds[1::2], self.times[1::2], self.period)

    def halves(self) -> list["Cycle"]:
        parts = zip(np.split(self.winds, 2), np.split(self.times, 2), strict=True)
        return [Cycle(*part, self.period / 2) for part in parts]


class StirredSalt(CellSalt):
    """After `settle`, `theta` and `bulk` are means over time, and `wind` is the mean flow."""

    def __init__(self, flow: CellFlow, winds: fem.FunctionSpace, element: str) -> None:
        super().__init__(flow, winds, element, is_stored=True)
        self.frames: dict[float, fem.Function] = {}
        """θ over the bulk's, at some times."""
        self.last = self.theta.copy()
        """θ at the cycle's end. The next search starts from it."""

    def settle(self, cycle: Cycle, peclet: float, tell: Tell = lambda _: None) -> Transfer:
        count, mean = len(cycle.winds), cycle.winds.mean(axis=0)

        def set_phase(number: int | None) -> None:
            self.carry_by(peclet * (mean if number is None else cycle.winds[number]))
            tell((number or 0) / count / 2)

        self.system.y.zeroEntries()
        state = PeriodicState(self.system, set_phase, count, cycle.period / peclet)
        self.theta.x.array[:] = self.last.x.array
        self.system.start_from_state()
        state.solve(_TOLERANCE, lambda share: tell((1 + share) / 2))
        total, bulks, self.frames = 0 * self.theta.x.array, [], {}
        for number, y in enumerate(state.states()):
            self.system.update_state(y)
            self.carry_by(peclet * cycle.winds[number])
            total += self.theta.x.array
            bulks.append(self.flow_weighted_mean())
            if number % max(1, count // FRAMES) == 0:
                self.bulk = bulks[-1]
                self.frames[cycle.times[number]] = self.excess()
        state.close()
        self.last = self.theta.copy()
        self.carry_by(peclet * mean)
        self.theta.x.array[:], self.bulk = total / count, float(np.mean(bulks))
        found = Transfer(self.setting.salt_degree, self.transfer(), self.excess())
        log.info(
            "salt of %d unknowns, stirred in %d steps for %d periods: kH/D = %.5g",
            *(self.system.size, count, state.periods, found.k),
        )
        return found
