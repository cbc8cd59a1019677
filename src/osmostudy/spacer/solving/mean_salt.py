"""The salt's mean in a marched flow, at three degrees.

A row's salt is stirred by the true flow at each degree. That is too dear in a net, so there the
three degrees are carried by the mean flow alone, and a coarser salt shows the gain from stirring.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from osmostudy.discretisation.fields import Fields
from osmostudy.records.fields import FieldSample
from osmostudy.runtime.progress import OnProgress
from osmostudy.solvers.unsteady.signals import error_of_mean
from osmostudy.spacer.geometry.sequence import has_room_for_salt
from osmostudy.spacer.resources import EXTRA_SALT_DEGREE, OTHER_SCHMIDT, SALT_DEGREES
from osmostudy.spacer.solving.estimate import of_salt
from osmostudy.spacer.solving.marching import MarchedFlow
from osmostudy.spacer.solving.salt import CellSalt, PeriodicWind, SaltSolution, StirredSalt
from osmostudy.spacer.solving.solution import Solution, fields_of, solution_of
from osmostudy.spacer.solving.unit_cell import UnitCell
from osmostudy.spacer.solving.winds import Winds

log = logging.getLogger(__name__)

_GAIN_DEGREE = 3


class StirringErrors(NamedTuple):
    """The relative errors of k that come from the time steps and from the windows."""

    step: float = 0.0
    averaging: float = 0.0


class MeanSalt(NamedTuple):
    mean: Solution
    steady: Solution | None
    by_flows: list[SaltSolution]
    """The lowest degree, carried by the lower flow and by the higher."""
    by_degrees: list[SaltSolution]
    schmidt_exponent: float
    stirring: StirringErrors
    frames: dict[float, FieldSample]
    gain: float | None = None
    """The ratio of k to that of the mean flow alone, if the degrees were carried by that."""
    by_steady_flows: list[SaltSolution] | None = None
    """The lowest degree, carried by the two steady flows."""


def mean_salt(
    cell: UnitCell,
    march: MarchedFlow,
    winds: Winds,
    peclet: float,
    steady: Sequence[Fields],
    on_progress: OnProgress,
) -> MeanSalt:
    solves = _Solves(cell, march, winds, peclet, steady, on_progress)
    return solves.stirred_at_each_degree() if winds.lower_windows else solves.by_the_mean_flow()


@dataclass
class _Solves:
    cell: UnitCell
    march: MarchedFlow
    winds: Winds
    peclet: float
    steady: Sequence[Fields]
    on_progress: OnProgress
    begun: int = 0

    def stirred_at_each_degree(self) -> MeanSalt:
        flow, winds = self.march.flow, self.winds
        assert winds.short
        # An irregular flow's long windows only correct the short one, so a coarse salt serves them.
        is_periodic = len(winds.windows) == 1
        salt = StirredSalt(flow, winds.space, SALT_DEGREES[0] if is_periodic else _GAIN_DEGREE)
        lower = _mean([self._settled(salt, window) for window in winds.lower_windows])
        higher, errors = self._over_windows(salt)
        in_short = higher if is_periodic else self._settled(salt, winds.short)
        by_degrees = [in_short] if is_periodic else []
        for degree in SALT_DEGREES:
            if degree > salt.degree:
                salt = StirredSalt(flow, winds.space, degree, salt.last)
                by_degrees.append(self._settled(salt, winds.short))
            if degree == SALT_DEGREES[0]:
                exponent = by_degrees[0].schmidt_exponent(
                    self._settled(salt, winds.short, OTHER_SCHMIDT)
                )
        mean = solution_of(self.march.mean(), salt, by_degrees[-1].k, higher.k / in_short.k)
        frames = self._frames(salt)
        del salt  # the next is as large
        steady = self._in_steady_flow(CellSalt(flow, winds.space, degree)) if self.steady else None
        return MeanSalt(mean, steady, [lower, higher], by_degrees, exponent, errors, frames)

    def by_the_mean_flow(self) -> MeanSalt:
        (lower, higher), by_degrees = self.winds.means, list[SaltSolution]()
        gain, errors, frames = self._gain() if self.winds.windows else (None, StirringErrors(), {})
        for degree in (*SALT_DEGREES, EXTRA_SALT_DEGREE):
            salt = CellSalt(self.march.flow, self.winds.space, degree)
            self._begin_a_solve()(0)
            if degree == SALT_DEGREES[0]:
                *by_steady_flows, in_lower = (
                    salt.solve(w, self.peclet) for w in (*self.winds.steady, lower)
                )
            by_degrees.append(found := salt.solve(higher, self.peclet))
            log.info("salt of %d unknowns, mean flow: kH/D = %.5g", salt.system.size, found.k)
            if degree == SALT_DEGREES[1]:
                exponent = found.schmidt_exponent(salt.solve(higher, OTHER_SCHMIDT * self.peclet))
            if degree >= SALT_DEGREES[-1] and not self._needs_another_degree(by_degrees):
                break
            salt.newton.close()
        mean = solution_of(self.march.mean(), salt, found.k, gain or 1.0)
        steady = self._in_steady_flow(salt) if self.steady else None
        salt.newton.close()
        by_flows, finest = [in_lower, by_degrees[0]], by_degrees[-3:]
        return MeanSalt(
            mean, steady, by_flows, finest, exponent, errors, frames, gain, by_steady_flows
        )

    def _needs_another_degree(self, by_degrees: list[SaltSolution]) -> bool:
        """Tell whether the salt takes half the tolerance. A degree costs less than a mesh."""
        cell, domain = self.cell, self.cell.domain
        return (
            by_degrees[-1].degree < EXTRA_SALT_DEGREE
            and of_salt(domain, by_degrees) > cell.case.numerics.tolerance / 2
            and has_room_for_salt(cell.case, cell.meshed, EXTRA_SALT_DEGREE, cell.comm)
        )

    def _gain(self) -> tuple[float, StirringErrors, dict[float, FieldSample]]:
        plain = CellSalt(self.march.flow, self.winds.space, _GAIN_DEGREE)
        alone = plain.solve(self.winds.means[1], self.peclet)
        plain.newton.close()
        salt = StirredSalt(self.march.flow, self.winds.space, _GAIN_DEGREE, plain.theta)
        stirred, errors = self._over_windows(salt)
        log.info("stirring multiplies the mean flow's k by %.4g", gain := stirred.k / alone.k)
        return gain, errors, self._frames(salt)

    def _over_windows(self, salt: StirredSalt) -> tuple[SaltSolution, StirringErrors]:
        """Return the mean over the higher flow's windows, of which the first is solved last."""
        first, *others = self.winds.windows
        coarse = self._settled(salt, first.with_double_steps())
        halves = [self._settled(salt, half) for half in first.halves()] if others else []
        found = [self._settled(salt, window) for window in (*others, first)]
        mean, k = _mean(found), found[-1].k
        step_error = abs(coarse.k / k - 1) / 2  # a third, if the steps were short enough
        if not others:
            return mean, StirringErrors(step_error)
        bias = abs(_mean(halves).k / k - 1)  # which halves as a window doubles
        scatter = mean.k * error_of_mean(np.array([1 / each.k for each in found]))
        return mean, StirringErrors(step_error, bias + scatter)

    def _in_steady_flow(self, salt: CellSalt) -> Solution:
        self._begin_a_solve()(0)
        k = salt.solve(self.winds.steady[1], self.peclet).k
        salt.newton.linear.release()
        return solution_of(self.steady[1], salt, k)

    def _frames(self, salt: StirredSalt) -> dict[float, FieldSample]:
        domain, k, start = salt.flow.domain, salt.solution().k, min(salt.frames)
        frames = salt.frames.items()
        return {t - start: fields_of(domain, self.march.at(t), excess, k) for t, excess in frames}

    def _settled(self, salt: StirredSalt, wind: PeriodicWind, factor: float = 1) -> SaltSolution:
        return salt.settle(wind, factor * self.peclet, self._begin_a_solve())

    def _begin_a_solve(self) -> OnProgress:
        windows = len(self.winds.windows)
        count = 5 + windows + len(self.winds.lower_windows) + (4 if windows > 1 else 0)
        done, self.begun = self.begun, self.begun + 1
        return lambda share: self.on_progress((done + share) / count)


def _mean(solutions: list[SaltSolution]) -> SaltSolution:
    """Average the excess, which is 1/k."""
    excess = solutions[0].excess.copy()
    excess.x.array[:] = np.mean([each.excess.x.array for each in solutions], axis=0)
    k = 1 / float(np.mean([1 / each.k for each in solutions]))
    return SaltSolution(solutions[0].degree, k, excess)
