"""The salt's mean in a flow that repeats. The bulk is weighted by the flow of each instant."""

import logging
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.runtime.progress import OnProgress
from osmostudy.solvers.unsteady.periodic import PeriodicState
from osmostudy.spacer.records import FRAMES
from osmostudy.spacer.solving.flow import CellFlow
from osmostudy.spacer.solving.salt import CellSalt, SaltSolution

log = logging.getLogger(__name__)

_TOLERANCE = 3e-5  # of θ. At 1e-3, k can be off by a hundredth


class PeriodicWind(NamedTuple):
    """The divergence-free flows at the ends of equal steps, which then start over."""

    winds: NDArray
    times: NDArray
    """The times at which the march had them, in H/U."""
    period: float

    def with_double_steps(self) -> "PeriodicWind":
        return PeriodicWind(self.winds[1::2], self.times[1::2], self.period)

    def halves(self) -> list["PeriodicWind"]:
        parts = zip(np.split(self.winds, 2), np.split(self.times, 2), strict=True)
        return [PeriodicWind(*part, self.period / 2) for part in parts]


class StirredSalt(CellSalt):
    """A solver whose `theta`, `bulk` and `wind` are means over time after `settle`."""

    def __init__(
        self,
        flow: CellFlow,
        winds: fem.FunctionSpace,
        degree: int,
        guess: fem.Function | None = None,
    ) -> None:
        super().__init__(flow, winds, degree, is_stored=True)
        self.frames: dict[float, fem.Function] = {}
        """The excess of θ over the bulk's, at some times."""
        self.last = self.theta.copy()
        """The θ at the period's end, from which the next search starts."""
        if guess is not None:
            self.last.interpolate(guess)

    def settle(
        self, periodic: PeriodicWind, peclet: float, on_progress: OnProgress = lambda _: None
    ) -> SaltSolution:
        count, mean = len(periodic.winds), periodic.winds.mean(axis=0)

        def set_phase(number: int | None) -> None:
            self.carry_by(peclet * (mean if number is None else periodic.winds[number]))
            on_progress((number or 0) / count / 2)

        self.system.y.zeroEntries()
        state = PeriodicState(self.system, set_phase, count, periodic.period / peclet)
        self.theta.x.array[:] = self.last.x.array
        self.system.start_from_state()
        state.solve(_TOLERANCE, lambda share: on_progress((1 + share) / 2))
        total, bulks, self.frames = 0 * self.theta.x.array, [], {}
        for number, y in enumerate(state.states()):
            self.system.update_state(y)
            self.carry_by(peclet * periodic.winds[number])
            total += self.theta.x.array
            bulks.append(self.flow_weighted_mean())
            if number % max(1, count // FRAMES) == 0:
                self.bulk = bulks[-1]
                self.frames[periodic.times[number]] = self.excess()
        state.close()
        self.last = self.theta.copy()
        self.carry_by(peclet * mean)
        self.theta.x.array[:], self.bulk = total / count, float(np.mean(bulks))
        found = self.solution()
        log.info(
            "salt of %d unknowns, stirred in %d steps for %d periods: kH/D = %.5g",
            *(self.system.size, count, state.periods, found.k),
        )
        return found
