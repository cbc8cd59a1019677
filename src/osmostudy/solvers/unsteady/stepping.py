"""A flow followed in time, by the two-step backward difference formula (BDF2).

A step solves  M(3y − 4y₁ + y₂)/2Δt + residual(y) = 0  by one chord from y = 2y₁ − y₂, with the
Jacobian of a base flow. So only the convection of the departure from that flow is explicit, the
order is still two, and one factorisation serves for as long as the step keeps its length.
"""

from petsc4py import PETSc

from osmostudy.discretisation.fields import U
from osmostudy.runtime.resources import timed
from osmostudy.solvers.blocks import SAME_PATTERN, SUBSET_PATTERN, nest, without_zeros
from osmostudy.solvers.direct import Factors, PlainFactors
from osmostudy.solvers.system import System

# The share of a step's divergence that plain factors may leave. A long cell's leave more.
_PLAIN_ERROR = 3e-3


class Stepper:
    """A stepper whose `now` is the system's y at `time`. `set_step` comes first."""

    def __init__(self, system: System, start: PETSc.Vec) -> None:
        system.expect_many_residuals()
        self._system, self.mass = system, without_zeros(system.mass(U))
        self.time, self.step, self.now = 0.0, 0.0, start.copy()
        self._before, self._right, self._work, self.correction = (start.copy() for _ in range(4))
        """The correction is how far the last step left the line through the two before it."""
        self._shifted = system.blocks[U, U].duplicate()
        self._matrix = nest(system.blocks | {(U, U): self._shifted}, system.slices)
        is_plain = PlainFactors.suit(system.dimension, system.comm)
        self._factors = PlainFactors(self._matrix) if is_plain else self._pivoted_factors()

    def _pivoted_factors(self) -> Factors:
        # The factors' error is a share of a small correction. At 1e-4 it would grow in short steps.
        return self._system.factors(self._matrix, low_rank=True, accuracy=1e-6)

    @timed("solve")
    def set_step(self, step: float, base: PETSc.Vec) -> None:
        """Factorise for a step, which may be the longer, the nearer the flow stays to `base`."""
        system = self._system
        system.update_state(base)
        system.update_jacobian()
        system.blocks[U, U].copy(self._shifted, SAME_PATTERN)
        self._shifted.axpy(1.5 / step, self.mass, SUBSET_PATTERN)
        self._matrix.assemble()
        self._factors.update()
        if isinstance(self._factors, PlainFactors) and not self._factors.error() < _PLAIN_ERROR:
            self._factors = self._pivoted_factors()
            self._factors.update()
        self.step = step
        self.start_from(self.now, self.time)

    def start_from(self, state: PETSc.Vec, time: float) -> None:
        """Start anew, with a past from a backward Euler step, which over ⅔Δt has BDF2's matrix."""
        state.copy(self.now)
        self.time = time
        self._system.residual(self.now, self._right)
        self._factors.apply(self._right, self._work)
        self._before.waxpy(1.5, self._work, self.now)

    @timed("solve")
    def advance(self) -> None:
        system, guess = self._system, self._before
        self._work.waxpy(-1, self._before, self.now)
        guess.waxpy(1, self._work, self.now)
        system.residual(guess, self._right)
        self._work.scale(1 / self.step)
        change, right = (system.part(v.array, U) for v in (self._work, self._right))
        self.mass.multAdd(change, right, right)
        self._right.scale(-1)
        self._factors.apply(self._right, self.correction)
        guess.axpy(1, self.correction)
        self.now, self._before = guess, self.now
        self.time += self.step

    def close(self) -> None:
        self._factors.release()
        for matrix in (self._matrix, self._shifted, self.mass):
            matrix.destroy()
