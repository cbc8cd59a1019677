"""The nonlinear solve of a system, by Newton's method or by the paper's fixed-point map."""

import logging
import math

import numpy as np

from osmostudy.discretisation.fields import LAM, U
from osmostudy.discretisation.spaces import global_size
from osmostudy.errors import SingularMatrixError
from osmostudy.inputs.solver import SolverSettings
from osmostudy.runtime.resources import timed
from osmostudy.solvers.blocks import nest
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.newton import Effort, Newton, no_convergence, residual_from_rest
from osmostudy.solvers.small_fields import converge_small_fields
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)


def solve(system: System, settings: SolverSettings, share: float | None = None) -> Effort:
    """Leave the solution in `system.state`, or raise a SolveError.

    With a `share`, the flow and each scalar must also have a residual below that share of their
    own size.
    """
    refuse_excess_constraints(system)
    newton, most_steps = Newton(system, settings), settings.max_newton_steps
    if settings.nonlinear == "picard":
        effort, most_steps = picard(system, settings), settings.max_picard_steps
    else:  # Whole steps overshoot where the fluid thins with shear.
        effort = newton.converge(is_damped=not system.variables.flow.is_viscosity_continuous)
    linear, before = newton.linear, newton.linear.iterations
    if share and (
        more := converge_small_fields(system, linear, share, settings.tolerance, most_steps)
    ):
        iterations = effort.linear_iterations + linear.iterations - before
        effort = effort._replace(steps=effort.steps + more, linear_iterations=iterations)
    linear.close()
    return effort


def refuse_excess_constraints(system: System) -> None:
    """Refuse a plain multiplier with more unknowns than u·n, as rounding hides that from LU."""
    if (LAM, U) not in system.linear or (LAM, LAM) in system.blocks:
        return
    _, columns, values = system.linear[LAM, U].getValuesCSR()
    touched = set(columns[np.abs(values) > 1e-10].tolist())
    velocities = len(set().union(*system.comm.allgather(touched)))
    constraints = global_size(system.spaces.lam)
    if constraints > velocities:
        excess = f"{constraints} membrane constraints on {velocities} velocity unknowns"
        raise SingularMatrixError(f"singular matrix: {excess}")


class HalfStep:
    """A solver for the equations of some fields, with the others held."""

    def __init__(self, system: System, fields: list[str]) -> None:
        self._system, self._fields = system, set(fields)
        self._matrix = nest(system.blocks, fields)
        self._rows = np.r_[*(system.slices[field] for field in fields)]
        self.factors = Factors(self._matrix, system.dimension)

    def take(self, residual: np.ndarray) -> None:
        self._system.update_jacobian(lambda block: set(block) <= self._fields)
        self._matrix.assemble()
        x, b = self._matrix.createVecs()
        b.array[:] = residual[self._rows]
        with timed("solve"):
            self.factors.update()
            self.factors.apply(b, x)
        self._system.y.array[self._rows] -= x.array_r


def picard(system: System, settings: SolverSettings) -> Effort:
    """Solve a system whose wind is frozen, by factorising the scalars and the flow in turn."""
    scalars = list(system.model.scalars)
    flow = [name for name in system.slices if name not in scalars]
    halves = HalfStep(system, scalars), HalfStep(system, flow)
    residual = system.y.duplicate()
    residual_from_rest(system, system.y, residual)
    for step in range(1, settings.max_picard_steps + 1):
        for half in halves:
            half.take(residual.array_r)
            residual_from_rest(system, system.y, residual)
        norm = residual.norm()
        log.debug("Picard %d: residual %.2e", step, norm)
        if norm < settings.tolerance or not math.isfinite(norm):
            break
    for half in halves:
        half.factors.release()
    if not norm < settings.tolerance:
        raise no_convergence("Picard", step, norm, 2 * step)
    return Effort(step, 2 * step, "direct")
