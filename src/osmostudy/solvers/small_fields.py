"""The last steps of a solve, for a field that is so small that the whole residual hides its own.

A trace of one nanomole beside a temperature of 300 K is such a field.
"""

import logging

import numpy as np
from numpy.typing import NDArray

from osmostudy.solvers.linear import LinearSolver
from osmostudy.solvers.newton import no_convergence
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

_REDUCTION = 1e-4  # of the linear residual, in each step
_VANISHING = 1e-3  # A field that one step shrinks by this much is zero, except for rounding.


def converge_small_fields(
    system: System, linear: LinearSolver, share: float, tolerance: float, most_steps: int
) -> int:
    """Step until the flow and each scalar have a residual below a `share` of their own size.

    The whole residual must be below `tolerance` already. Return the number of steps.
    """
    scalars = list(system.model.scalars)
    groups = np.zeros(system.y.local_size, dtype=int)  # 0 is the flow
    for number, name in enumerate(scalars, start=1):
        groups[system.slices[name]] = number

    def norms(values: NDArray) -> NDArray:
        return np.sqrt(system.comm.allreduce(np.bincount(groups, values**2, 1 + len(scalars))))

    def sizes() -> NDArray:
        return norms(system.scaled() + system.y.array_r)

    size = sizes()
    if not (is_open := (size > 0) & (share * size < tolerance)).any():
        return 0
    residual, step = system.y.duplicate(), system.y.duplicate()
    for count in range(most_steps + 1):
        system.residual(system.y, residual)
        before, size, left = size, sizes(), norms(residual.array_r)
        is_open &= ~(size < _VANISHING * before)
        if not (is_behind := is_open & ~(left <= share * size)).any():
            return count
        log.debug("a small field's residual is %.2e", left[is_behind].max())
        # The rounding errors of the larger fields would take up the whole linear solve.
        residual.array[~is_behind[groups]] = 0
        system.update_jacobian()
        linear.solve(residual, step, _REDUCTION)
        system.y.axpy(-1, step)
    raise no_convergence("further", most_steps, left[is_behind].max(), linear.iterations)
