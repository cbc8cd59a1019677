"""An unstable flow, marched until its means have settled. H and U are the units."""

import logging
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from osmostudy.discretisation.fields import Fields
from osmostudy.runtime.parallel import concatenated
from osmostudy.runtime.progress import OnProgress
from osmostudy.solvers.unsteady.marching import Marcher, Sample
from osmostudy.solvers.unsteady.signals import History, mean_over_time
from osmostudy.spacer.records import IRREGULAR, PERIODIC, STEADY
from osmostudy.spacer.solving.flow import CellFlow
from osmostudy.spacer.solving.terms import DRIVE

log = logging.getLogger(__name__)

_WAVE_LIMITS = 0.2, 3.0  # the shortest and the longest period that set the pace of a march
_STILL = 1e-3  # a fluctuation below this has died out
_REPEATS, _NEARLY = 0.005, 0.1  # the misfits of a periodic flow, and of one on its way there
_SETTLING = 1 / 3  # the share of an irregular march that its means leave out


class StoppingRule(NamedTuple):
    """The conditions on which a march may end."""

    fewest_waves: int
    """The waves of the main frequency that must pass before a flow is called irregular."""
    most_waves: int
    unsettled: float
    """The share of the fluctuation by which a periodic flow may still change."""
    averaging: float
    """The relative error of an irregular flow's mean gradient."""


@dataclass(frozen=True)
class MarchedFlow:
    """What a march has found."""

    flow: CellFlow
    regime: str
    frequency: float
    wave: float
    """The period of the strongest oscillation, held within bounds."""
    averaged: tuple[float, float]
    """The times between which the means are taken: one period, if there is one."""
    gradient: float
    gradient_error: float
    """The relative error that the length of an irregular flow's averaging leaves."""
    unsettled: float
    """The share of the fluctuation by which a periodic flow may still change."""
    roughness: float
    step: float
    gradients: NDArray
    history: History
    samples: list[Sample]
    misfits: tuple[float, ...]
    """How far each wave was from repeating."""

    @property
    def times(self) -> NDArray:
        return self.history.at.x

    def at(self, time: float) -> Fields:
        first = int(np.clip(np.searchsorted(self.times, time) - 3, 0, len(self.times) - 6))
        near = slice(first, first + 6)
        weights = CubicSpline(self.times[near], np.eye(6))(time)
        values = np.array([sample.y for sample in self.samples[near]], float)
        return self.flow.state_of(weights @ values)

    def mean(self) -> Fields:
        middles = (self.times[1:] + self.times[:-1]) / 2
        spans = np.diff(np.clip(np.r_[-np.inf, middles, np.inf], *self.averaged))
        shares = zip(spans / spans.sum(), self.samples, strict=True)
        values = sum((share * sample.y for share, sample in shares if share), np.zeros(1))
        return self.flow.state_of(values)


def settle(
    flow: CellFlow, marcher: Marcher, wave: float, rule: StoppingRule, on_progress: OnProgress
) -> MarchedFlow:
    """March until the `rule` lets it end. `wave` is a guess at the main period."""
    misfits: tuple[float, ...] = ()
    wave = float(np.clip(wave, *_WAVE_LIMITS))
    marcher.march(2 * wave, wave, lambda share: on_progress(2 * share / rule.fewest_waves))
    for count in range(3, rule.most_waves + 1):
        marcher.march(marcher.stepper.time + wave, wave)
        on_progress(count / max(rule.fewest_waves, count + 3))
        found = _summed_up(flow, marcher, wave, misfits)
        wave, misfits = found.wave, found.misfits
        if _is_settled(found, count, rule):
            break
    log.info(
        "%s after %.3g H/U in %d steps, the last of %.2g H/U: G H²/(μU) = %.5g, frequency %.4g U/H",
        *(found.regime, found.history.end, marcher.steps, found.step, found.gradient),
        found.frequency,
    )
    return found


def _summed_up(
    flow: CellFlow, marcher: Marcher, wave: float, misfits: tuple[float, ...]
) -> MarchedFlow:
    samples, system = marcher.samples, marcher.system
    history = History(np.array([s.time for s in samples]), np.array([s.signals for s in samples]))
    end, drive = history.end, system.slices[DRIVE]
    drives = np.array([sample.y[drive] for sample in samples]) * system.scale[drive]
    gradients = -concatenated(system.comm, drives.T)[0]
    frequency = history.main_frequency(max(0, min(end - 4 * wave, _SETTLING * end)))
    wave = min(float(np.clip(1 / frequency, *_WAVE_LIMITS)), end / 2.5)
    repeat = history.recurrence(min(1 / frequency, end / 2.5), end)
    misfits = *misfits, repeat.misfit
    regime, start, unsettled, contraction = IRREGULAR, _SETTLING * end, 0.0, _contraction(misfits)
    if history.fluctuation(end - wave, end) < _STILL:
        regime, start, frequency = STEADY, end - wave, 0.0
    elif repeat.misfit < _REPEATS or (repeat.misfit < _NEARLY and contraction < 0.995):
        regime, start, frequency = PERIODIC, end - repeat.period, repeat.waves / repeat.period
        last, before = (history.fluctuation(t - repeat.period, t) for t in (end, start))
        to_come = 1 / (1 - float(np.clip(contraction, 0.5, 0.98)) ** repeat.waves) - 1
        unsettled = min(1.0, repeat.misfit + to_come * abs((before / last) ** 2 - 1))
    gradient, error = mean_over_time(history.at.x, gradients, start, end)
    roughness = math.sqrt(np.mean([s.roughness**2 for s in samples if s.time >= start]))
    state = f"t = {end:.1f}: {regime}, misfit {repeat.misfit:.3g}"
    log.debug("%s, G H²/(μU) = %.5g ± %.2g", state, gradient, error)
    return MarchedFlow(
        flow=flow,
        regime=regime,
        frequency=frequency,
        wave=wave,
        averaged=(start, end),
        gradient=gradient,
        gradient_error=abs(error / gradient) if regime == IRREGULAR else 0.0,
        unsettled=unsettled,
        roughness=roughness,
        step=marcher.stepper.step,
        gradients=gradients,
        history=history,
        samples=samples,
        misfits=misfits,
    )


def _contraction(misfits: tuple[float, ...]) -> float:
    """Return the misfit's ratio from wave to wave, over the later half of the march."""
    later = np.log(np.array(misfits[-max(4, len(misfits) // 2) :]) + 1e-300)
    return float(np.exp(np.polyfit(range(len(later)), later, 1)[0])) if len(later) > 1 else 1.0


def _is_settled(found: MarchedFlow, waves: int, rule: StoppingRule) -> bool:
    misfits = found.misfits
    if found.regime != IRREGULAR:
        return found.unsettled <= rule.unsettled and len(misfits) > 1
    is_calming = _contraction(misfits) ** (len(misfits) / 2) < 1 / 2
    return waves >= rule.fewest_waves and found.gradient_error <= rule.averaging and not is_calming
