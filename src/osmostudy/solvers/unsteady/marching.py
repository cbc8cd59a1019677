"""A flow marched with a step that follows its own motion, and samples of it on the way.

The third difference of the velocity over the first is (ωΔt)² for a pure tone of frequency ω, and
BDF2 is then off by a third of that. A step that is too long to be stable shows in the same number
well before it spoils the flow, as the disturbance that it feeds changes at every step.
"""

import logging
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.fields import U
from osmostudy.errors import NoConvergenceError
from osmostudy.runtime.progress import OnProgress
from osmostudy.solvers.system import System
from osmostudy.solvers.unsteady.stepping import Stepper

log = logging.getLogger(__name__)

_SAMPLES_IN_A_PERIOD = 36
_SHORTER, _LONGER, _MOST_CUTS = 0.7, 1.5, 12
_STEPS_TO_FORGET_A_START, _MEMORY = 30, 0.8  # of the running means, from step to step
_SIGNALS, _BLOWING_UP = 32, 0.6


class Sample(NamedTuple):
    time: float
    y: NDArray
    """This rank's part of the unknowns, in single precision."""
    signals: NDArray
    """Some random projections of the velocity, whose norm is near its root mean square."""
    roughness: float
    """The third difference over the first."""


class Marcher:
    """A march that goes back and cuts its step whenever the roughness passes `limit`."""

    def __init__(
        self, system: System, start: PETSc.Vec, base: PETSc.Vec, step: float, limit: float
    ) -> None:
        self.system, self._limit = system, limit
        self.stepper = Stepper(system, start)
        self.samples: list[Sample] = []
        self.steps = self.cuts = 0
        self._too_long = math.inf
        diagonal, scale = self.stepper.mass.getDiagonal().array_r, system.scale[system.slices[U]]
        volume = system.comm.allreduce((diagonal / np.where(scale, scale, 1) ** 2).sum())
        self._weights = np.sqrt(system.dimension * diagonal / volume)
        signs = np.random.default_rng(system.comm.rank).choice([-1, 1], (_SIGNALS, len(diagonal)))
        self._projections = (signs * self._weights / _SIGNALS**0.5).astype(np.float32)
        self._set_step(step, base)
        self._sample(0.0)

    def march(self, until: float, period: float, on_progress: OnProgress = lambda _: None) -> None:
        """March a flow whose main oscillation has roughly that `period`."""
        stepper = self.stepper
        if self._can_lengthen(period):
            self._set_step(_LONGER * stepper.step, self._recent_mean(period))
        while stepper.time < until:
            stride = max(1, round(period / _SAMPLES_IN_A_PERIOD / stepper.step))
            roughness = max(self._advance() for _ in range(stride))
            # A start is no flow of this mesh, and sheds fast waves for a while.
            limit = self._limit if stepper.time > period else _BLOWING_UP
            self._sample(roughness) if roughness <= limit else self._go_back(period)
            on_progress(stepper.time / until)

    def _vector(self, values: NDArray) -> PETSc.Vec:
        y = self.system.y.duplicate()
        y.array[:] = values
        return y

    def _set_step(self, step: float, base: PETSc.Vec) -> None:
        self.stepper.set_step(step, base)
        self._age, self._squares, self._bend = 0, np.zeros(2), 0 * self._weights
        self._since = self.stepper.time

    def _advance(self) -> float:
        """Return the roughness, which is infinite if the flow has blown up."""
        stepper, velocity = self.stepper, self.system.slices[U]
        before = stepper.now.array_r[velocity].copy()
        stepper.advance()
        self.steps, self._age = self.steps + 1, self._age + 1
        bend = stepper.correction.array_r[velocity].copy()
        differences = self._weights * [stepper.now.array_r[velocity] - before, bend - self._bend]
        with np.errstate(all="ignore"):
            squares = self.system.comm.allreduce((differences**2).sum(axis=1))
        memory = _MEMORY * (self._age > _STEPS_TO_FORGET_A_START / 2)
        self._squares, self._bend = memory * self._squares + squares, bend
        if not self._squares.sum() < 1e30:
            return math.inf
        first, third = np.sqrt(self._squares)
        return third / (first + 1e-12) if self._age > _STEPS_TO_FORGET_A_START else 0.0

    def _sample(self, roughness: float) -> None:
        y = self.stepper.now.array_r.astype(np.float32)
        signals = self.system.comm.allreduce(self._projections @ y[self.system.slices[U]])
        self.samples.append(Sample(self.stepper.time, y, signals.astype(float), roughness))

    def _go_back(self, period: float) -> None:
        stepper = self.stepper
        self.cuts, self._too_long = self.cuts + 1, stepper.step
        if self.cuts > _MOST_CUTS:
            cause = "as the mesh does not resolve it"
            raise NoConvergenceError(f"no time step is short enough to follow the flow, {cause}")
        safe = stepper.time - max(period / 2, 2 * _STEPS_TO_FORGET_A_START * stepper.step)
        self.samples[1:] = [sample for sample in self.samples[1:] if sample.time <= safe]
        last = self.samples[-1]
        log.debug("at t = %.3g, a step of %.3g is too long", stepper.time, stepper.step)
        stepper.start_from(self._vector(last.y), last.time)
        self._set_step(_SHORTER * stepper.step, self._recent_mean(period))

    def _recent(self, span: float) -> list[Sample]:
        return [sample for sample in self.samples if sample.time >= self.stepper.time - span]

    def _recent_mean(self, period: float) -> PETSc.Vec:
        recent = self._recent(2 * period)
        return self._vector(np.mean([sample.y for sample in recent], axis=0))

    def _can_lengthen(self, period: float) -> bool:
        longer = _LONGER * self.stepper.step
        if self.stepper.time < self._since + 2 * period or longer > 0.8 * self._too_long:
            return False
        roughest = max(sample.roughness for sample in self._recent(2 * period))
        return _LONGER**2 * roughest < self._limit / 2 and longer < period / _SAMPLES_IN_A_PERIOD
