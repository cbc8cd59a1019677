"""The salt's mean in a marched flow, at three degrees.

A row's salt is stirred by the true flow at each degree. That is too dear in a net, so there the
three degrees are carried by the mean flow alone, and a coarser salt shows the gain from stirring.
"""

import logging
import math

import numpy as np

from osmostudy.discretisation.spaces import Fields
from osmostudy.records.fields import FieldSample
from osmostudy.runtime.progress import Tell
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.signals import error_of_mean
from osmostudy.spacer.carriers import Carriers, March
from osmostudy.spacer.estimate import Transfer
from osmostudy.spacer.resources import OTHER_SCHMIDT, SALT_DEGREES
from osmostudy.spacer.salt import CellSalt
from osmostudy.spacer.solution import Solution, fields_of, solution_of
from osmostudy.spacer.stirred_salt import Cycle, StirredSalt

log = logging.getLogger(__name__)

_GAIN_DEGREE = 3


class MeanSalt:
    """Solved when it is made. Errors are relative, and of k."""

    by_flows: tuple[Transfer, Transfer]
    """At the lowest degree, carried by the lower flow and by the higher."""
    schmidt_exponent: float

    def __init__(
        self, march: March, carriers: Carriers, peclet: float, steady: Fields | None, tell: Tell
    ) -> None:
        (self._flow, self._found), self._carriers, self._peclet = march, carriers, peclet
        self._tell, self._solves = tell, 0
        self.by_salts: list[Transfer] = []
        self.frames: dict[float, FieldSample] = {}
        self.gain: float | None = None
        """k over that of the mean flow alone, where that is the short cut."""
        self.step_error = self.averaging_error = 0.0
        salt, factor = self._by_mean_flows() if carriers.is_short_cut else self._by_cycles()
        self._flow.set_values(self._found.mean())
        self.mean = solution_of(salt, self.by_salts[-1].k, factor)
        self.steady = self._of_steady_flow(salt, steady) if steady else None
        salt.newton.linear.close()

    @property
    def short_cut_error(self) -> float:
        """The gain comes from a salt that is too coarse, and is taken to be off by half."""
        return abs(math.log(self.gain or 1)) / 2

    def _by_cycles(self) -> tuple[CellSalt, float]:
        """Return the finest salt, and the factor on its k that makes that the windows' mean."""
        carriers, salt = self._carriers, self._salt(StirredSalt, SALT_DEGREES[0])
        assert carriers.short
        lower = _mean([self._settled(salt, cycle) for cycle in carriers.lower_windows])
        self.by_flows = lower, self._stirred(salt)
        is_periodic = len(carriers.windows) == 1
        first = self.by_flows[1] if is_periodic else self._settled(salt, carriers.short)
        self.by_salts = [first]
        other = self._settled(salt, carriers.short, OTHER_SCHMIDT)
        self.schmidt_exponent = math.log(other.k / first.k, OTHER_SCHMIDT)
        for degree in SALT_DEGREES[1:]:
            last, salt = salt.last, self._salt(StirredSalt, degree)
            salt.last.interpolate(last)
            self.by_salts.append(self._settled(salt, carriers.short))
        self._keep_frames(salt)
        return salt, self.by_flows[1].k / first.k

    def _by_mean_flows(self) -> tuple[CellSalt, float]:
        """Return the finest salt, and the gain."""
        lower, higher = self._carriers.means
        if self._carriers.windows:
            self.gain = self._gain()
        for degree in SALT_DEGREES:
            salt = self._salt(CellSalt, degree)
            self._next_solve()(0)
            by_lower = salt.transfer_by(lower, self._peclet) if not self.by_salts else None
            self.by_salts.append(found := salt.transfer_by(higher, self._peclet))
            log.info("salt of %d unknowns, mean flow: kH/D = %.5g", salt.system.size, found.k)
            if by_lower:
                self.by_flows = by_lower, found
            if degree == SALT_DEGREES[1]:
                other = salt.solve(higher, OTHER_SCHMIDT * self._peclet)
                self.schmidt_exponent = math.log(other / found.k, OTHER_SCHMIDT)
            if degree < SALT_DEGREES[-1]:
                salt.newton.linear.close()
        return salt, self.gain or 1.0

    def _gain(self) -> float:
        plain = self._salt(CellSalt, _GAIN_DEGREE)
        alone = plain.solve(self._carriers.means[1], self._peclet)
        plain.newton.linear.close()
        salt = self._salt(StirredSalt, _GAIN_DEGREE)
        salt.last.interpolate(plain.theta)
        gain = self._stirred(salt).k / alone
        self._keep_frames(salt)
        log.info("stirring multiplies the mean flow's k by %.4g", gain)
        return gain

    def _stirred(self, salt: StirredSalt) -> Transfer:
        """The mean over the higher flow's windows, with its errors. The first is solved last."""
        first, *others = self._carriers.windows
        coarse = self._settled(salt, first.with_double_steps())
        halves = [self._settled(salt, half) for half in first.halves()] if others else []
        found = [self._settled(salt, cycle) for cycle in (*others, first)]
        mean, k = _mean(found), found[-1].k
        self.step_error = abs(coarse.k / k - 1) / 2  # a third, if the steps were short enough
        if others:  # a window's bias, which halves as it doubles; and the windows' scatter
            scatter = mean.k * error_of_mean(np.array([1 / each.k for each in found]))
            self.averaging_error = abs(_mean(halves).k / k - 1) + scatter
        return mean

    def _of_steady_flow(self, salt: CellSalt, steady: Fields) -> Solution:
        assert self._carriers.steady is not None
        if isinstance(salt, StirredSalt):
            salt = self._salt(CellSalt, SALT_DEGREES[-1])
        self._next_solve()(0)
        self._flow.take(steady)
        return solution_of(salt, salt.solve(self._carriers.steady, self._peclet))

    def _keep_frames(self, salt: StirredSalt) -> None:
        for time, excess in salt.frames.items():
            self._flow.set_values(self._found.at(time))
            self.frames[time - min(salt.frames)] = fields_of(self._flow, excess, salt.transfer())

    def _salt[S: CellSalt](self, kind: type[S], degree: int) -> S:
        free_unused_matrices(self._flow.domain.comm)
        return kind(self._flow, self._carriers.space, f"P{degree}")

    def _settled(self, salt: StirredSalt, cycle: Cycle, schmidt_ratio: float = 1) -> Transfer:
        return salt.settle(cycle, schmidt_ratio * self._peclet, self._next_solve())

    def _next_solve(self) -> Tell:
        windows = len(self._carriers.windows)
        count = 5 + windows + len(self._carriers.lower_windows) + 3 * (windows > 1)
        done, self._solves = self._solves, self._solves + 1
        return lambda share: self._tell((done + share) / count)


def _mean(transfers: list[Transfer]) -> Transfer:
    """Of the excess, which is 1/k."""
    excess = transfers[0].excess.copy()
    excess.x.array[:] = np.mean([each.excess.x.array for each in transfers], axis=0)
    return Transfer(transfers[0].degree, 1 / float(np.mean([1 / t.k for t in transfers])), excess)
