"""Pseudo-transient continuation: the way to the steady state that a given state runs into.

Newton's method goes to any root, stable or not. Implicit Euler leaves an unstable root as the
fluid would, provided that its time step is shorter than the time in which a mode grows. Once
nothing grows any more, the steps lengthen until they are Newton's.
"""

import logging
import math

from numpy.typing import NDArray

from osmostudy.solvers.system import System
from osmostudy.solvers.unsteady.linearisation import Linearisation
from osmostudy.solvers.unsteady.stability import fast_growth

log = logging.getLogger(__name__)

_MOST_STEPS, _MOST_RETRIES = 200, 5
_GROWTH, _MOST_GROWTH = 0.5, 0.75  # a growth rate times the time step
# A step's nonlinearity is the size of a second Newton correction, beside that of the first.
_NONLINEARITY, _MOST_NONLINEARITY = 0.15, 0.5
_FILTERS, _RESIZINGS, _FIRST_NONLINEARITY = 12, 12, 0.03


class PseudoTime:
    """Time steps of a system whose Jacobian is Newton's and sparse. They change its state."""

    def __init__(self, system: System) -> None:
        self._system, self._residual = system, system.y.duplicate()
        self._linear = Linearisation(system, list(system.slices), find_null_pivots=False)
        self.steps = 0
        """How many time steps were tried."""

    def disturb(self, seed: NDArray, growth_rate: float) -> float:
        """Move a steady state a little, along the part of a `seed` that grows fastest.

        The seed is laid out like y. It settles the sign, and the mixture of modes that grow alike,
        both of which an eigenvector would leave to chance. The result is a time step to go on with.
        """
        linear, y = self._linear, self._system.y.array_r.copy()
        self._linearise(y, _GROWTH / growth_rate)
        linear.balance()
        for _ in range(_FILTERS):
            seed = linear.solve(0 * seed, seed)
        seed = seed * 1e-3 * (self._size(y) or 1) / self._size(seed)
        # The size is that at which the equations begin to be nonlinear, whatever the units are.
        for _ in range(_RESIZINGS):
            here, once, twice = (self._residual_at(y + times * seed) for times in range(3))
            share = self._size(linear.solve(twice - 2 * once + here)) / self._size(seed)
            if _FIRST_NONLINEARITY / 2 < share < 2 * _FIRST_NONLINEARITY:
                break
            factor = math.sqrt(_FIRST_NONLINEARITY / (share or 1e-9))
            seed *= min(10, factor) if factor > 1e-3 else 1e-3
        self._system.move_to(y + seed)
        return _GROWTH / growth_rate

    def settle(self, step: float, longest_step: float, tolerance: float) -> bool:
        """Take time steps, and tell whether the state has settled.

        It has once the step exceeds the `longest_step`, or the residual is below the `tolerance`.
        """
        linear, y, retries = self._linear, self._system.y.array_r.copy(), 0
        residual = self._residual_at(y)
        for _ in range(_MOST_STEPS):
            if step > longest_step or linear.norm(residual) < tolerance:
                self._system.move_to(y)
                return True
            self.steps += 1
            self._linearise(y, step)
            linear.balance()
            growth = fast_growth(linear).real
            if growth * step > _MOST_GROWTH:
                step = _GROWTH / growth
                continue
            change = -linear.solve(residual)
            correction = -linear.solve(self._residual_at(y + change), change)
            share = self._size(correction) / (self._size(change) or 1)
            log.debug("time step %.2e: growth rate %.2e, nonlinearity %.1e", step, growth, share)
            # Without inertia the flow's own nonlinearity stays, however short the step is.
            if not share < (_MOST_NONLINEARITY if retries < _MOST_RETRIES else math.inf):
                step, retries = step / 3, retries + 1
                continue
            y, retries = y + change + (correction if share < 1 else 0), 0
            residual = self._residual_at(y)
            step *= min(4, max(0.5, math.sqrt(_NONLINEARITY / (share or 1e-9))))
            step = min(step, _GROWTH / growth) if growth > 0 else step
        self._system.move_to(y)
        return False

    def close(self) -> None:
        self._linear.close()

    def _linearise(self, y: NDArray, step: float) -> None:
        self._system.move_to(y)
        self._system.update_jacobian()
        self._linear.set_shift(1 / step)

    def _residual_at(self, y: NDArray) -> NDArray:
        self._system.y.array[:] = y
        self._system.residual(self._system.y, self._residual)
        return self._residual.array_r.copy()

    def _size(self, change: NDArray) -> float:
        return self._linear.norm(self._linear.disturbance(change))
