"""The state that a linear equation with periodic coefficients settles into, without the wait.

Salt needs thousands of periods to settle. But the map over one period, by BDF2, is affine, and
GMRES finds its fixed point in a few dozen. The preconditioner leaps to where a steady operator,
that of the mean flow, would end the drift of one period.
"""

import logging
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.errors import NoConvergenceError
from osmostudy.runtime.resources import timed
from osmostudy.solvers.blocks import SAME_PATTERN, SHARED_PATTERN, configure
from osmostudy.solvers.direct import PlainFactors
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

_STEP_TOLERANCE, _MOST_PERIODS = 1e-6, 300
_LEVEL = 1e-7  # a weak loss, which sets the level that a closed equation leaves open


class _Phase(NamedTuple):
    """One step is  left y = mass (2y₁ − y₂/2) + load."""

    left: PETSc.Mat
    mass: PETSc.Mat
    load: PETSc.Vec
    solver: Any = None
    """The `PlainFactors` of `left`, which they replace, or a KSP."""


class PeriodicState:
    """The state of a one-field system. `set_phase` gives it a step's data, or the mean's."""

    def __init__(
        self, system: System, set_phase: Callable[[int | None], None], count: int, period: float
    ) -> None:
        self._system, self._count = system, count
        set_phase(None)
        self._mean = self._phase(period, _LEVEL)
        self._slow = system.factors(self._mean.left, find_null_pivots=False)
        self._slow.update()
        self._phases: list[_Phase] = []
        for number in range(count):
            set_phase(number)
            self._phases.append(self._solvable(self._phase(period / count, 1.5)))
        self._vectors = [system.y.duplicate() for _ in range(5)]
        self.periods = 0

    def _phase(self, step: float, weight: float) -> _Phase:
        system, [field] = self._system, self._system.slices
        load = system.y.duplicate()
        system.residual(0 * system.y, load)
        load.scale(-1)
        system.update_jacobian()
        mass = system.mass(field)
        mass.scale(1 / step)
        left = system.blocks[field, field].duplicate(SHARED_PATTERN)
        system.blocks[field, field].copy(left, SAME_PATTERN)
        left.axpy(weight, mass, SAME_PATTERN)
        return _Phase(left, mass, load)

    def _solvable(self, phase: _Phase) -> _Phase:
        """Give it one of PETSc's own solvers, as hundreds are kept and MUMPS's are heavier."""
        if PlainFactors.suit(self._system.dimension, self._system.comm):
            factors = PlainFactors(phase.left, self._phases[0].solver if self._phases else None)
            factors.update()
            phase.left.destroy()
            return phase._replace(solver=factors)
        ksp = PETSc.KSP().create(self._system.comm)
        ksp.setOperators(phase.left)
        ksp.setTolerances(_STEP_TOLERANCE, max_it=500)
        configure(ksp, ksp_type="bcgs", pc_type="bjacobi", sub_pc_factor_mat_ordering_type="rcm")
        return phase._replace(solver=ksp)

    @timed("solve")
    def solve(self, tolerance: float, on_period: Callable[[float], None]) -> None:
        """Search from the system's y. `on_period` hears the share of the way to `tolerance`."""
        system, size = self._system, self._system.y.local_size
        sizes = 2 * size, 2 * system.y.size
        self._pair = PETSc.Vec().createMPI(sizes, comm=system.comm)
        self._pair.array[:] = np.tile(system.y.array_r, 2)
        self._scale = np.tile(system.scale, 2)
        right, change = self._pair.duplicate(), self._pair.duplicate()
        right.array[:] = self._leap(self._drift(self._pair.array_r, is_forced=True))
        change.array[:] = self._scale * self._pair.array_r
        goal = tolerance * (change if change.norm() else right).norm()
        first = right.norm()

        def monitor(_: PETSc.KSP, __: int, norm: float) -> None:
            on_period(float(np.log(first / norm) / np.log(first / goal)) if norm > goal else 1.0)

        ksp = PETSc.KSP().create(system.comm)
        ksp.setOperators(PETSc.Mat().createPython((sizes, sizes), self, system.comm))
        ksp.setType("gmres")
        ksp.setGMRESRestart(_MOST_PERIODS)
        ksp.setTolerances(0, goal, max_it=_MOST_PERIODS)
        ksp.pc.setType("none")
        ksp.setMonitor(monitor)
        ksp.solve(right, change)
        has_converged = ksp.getConvergedReason() > 0
        ksp.destroy()
        if not has_converged:
            raise NoConvergenceError(f"the salt found no periodic state in {self.periods} periods")
        self._pair.array[:] += change.array_r / self._scale

    def states(self) -> Iterator[PETSc.Vec]:
        """Yield y at each phase of the state that `solve` has found."""
        return self._steps(self._pair.array_r, is_forced=True)

    def mult(self, _: PETSc.Mat, change: PETSc.Vec, out: PETSc.Vec) -> None:
        """Apply the operator for PETSc, to the field's own values so that the norm is theirs."""
        out.array[:] = -self._leap(self._drift(change.array_r / self._scale, is_forced=False))

    def _drift(self, pair: NDArray, *, is_forced: bool) -> NDArray:
        *_, before, last = self._steps(pair, is_forced=is_forced)
        return np.r_[before.array_r, last.array_r] - pair

    def _leap(self, drift: NDArray) -> NDArray:
        last, stored, leap = self._vectors[:3]
        last.array[:] = drift[last.local_size :]
        self._mean.mass.mult(last, stored)
        self._slow.apply(stored, leap)
        values = self._scale * (drift + np.tile(leap.array_r, 2))
        return values - self._system.comm.allreduce(values.sum()) / (2 * last.size)

    def _steps(self, pair: NDArray, *, is_forced: bool) -> Iterator[PETSc.Vec]:
        """Yield y after each step of a period. Each vector stays as it is for one more step."""
        before, now, new, right, work = self._vectors
        before.array[:], now.array[:] = pair.reshape(2, -1)
        self.periods += 1
        for phase in self._phases:
            work.waxpy(-4, now, before)
            work.scale(-0.5)
            if is_forced:
                phase.mass.multAdd(work, phase.load, right)
            else:
                phase.mass.mult(work, right)
            self._solve_step(phase, right, now, new)
            before, now, new = now, new, before
            yield now

    def _solve_step(self, phase: _Phase, right: PETSc.Vec, near: PETSc.Vec, new: PETSc.Vec) -> None:
        """Solve for the change from `near`, which is small where the salt is slow."""
        if isinstance(phase.solver, PlainFactors):
            phase.solver.apply(right, new)
            return
        phase.left.mult(near, new)
        right.axpy(-1, new)
        phase.solver.solve(right, new)
        if phase.solver.getConvergedReason() < 0:
            raise NoConvergenceError("a time step of the salt did not converge")
        new.axpy(1, near)

    def close(self) -> None:
        self._slow.release()
        for phase in (self._mean, *self._phases):
            for part in filter(None, phase):
                part.release() if isinstance(part, PlainFactors) else part.destroy()
