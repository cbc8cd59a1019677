"""Inexact Newton on all unknowns, driven by PETSc's SNES."""

import logging
import math
from typing import NamedTuple

from petsc4py import PETSc

from osmostudy.discretisation.spaces import U
from osmostudy.errors import NoConvergenceError, SolveError
from osmostudy.inputs.solver import SolverSettings
from osmostudy.solvers.linear import LinearSolver
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

# By how much each step reduces the linear residual.
_FORCING = {"direct": 1e-6, "reused-factors": 1e-3, "multigrid": 1e-3}
_DIVERGED = 1e6


class Effort(NamedTuple):
    """What a solve took."""

    steps: int
    linear_iterations: int
    solver: str


class _Steps:
    """The callbacks of SNES. Its linear solver is `solve`."""

    def __init__(self, system: System, settings: SolverSettings) -> None:
        self.system, self.tolerance = system, settings.tolerance
        self.linear = LinearSolver(system, settings)
        self.failure: SolveError | None = None
        self.norm, self.predicted_norm = math.inf, 0.0

    def monitor(self, _: PETSc.SNES, step: int, norm: float) -> None:
        log.debug("Newton %d: residual %.2e (%d iterations)", step, norm, self.linear.iterations)
        self.norm = norm

    def residual(self, _: PETSc.SNES, y: PETSc.Vec, out: PETSc.Vec) -> None:
        self.system.residual(y, out)

    def jacobian(self, snes: PETSc.SNES, *_: object) -> None:
        """The momentum block is the dearest. Keep it while it predicts its residual well."""
        momentum = self.system.part(snes.getFunction()[0].array_r.copy(), U).norm()
        good_enough = self.linear.method == "multigrid" and momentum < 10 * self.predicted_norm
        self.system.update_jacobian(lambda block: not (good_enough and block == (U, U)))

    def solve(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        forcing, enough = _FORCING[self.linear.method], 0.5 * self.tolerance / self.norm
        try:
            # Going a little further now is cheaper than another step.
            reduction = enough if enough > forcing / 30 else forcing
            self.predicted_norm = self.linear.solve(b, x, reduction)
            ksp.setConvergedReason(PETSc.KSP.ConvergedReason.CONVERGED_RTOL)
        except SolveError as error:
            self.failure = error
            ksp.setConvergedReason(PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED)


def newton(system: System, settings: SolverSettings) -> Effort:
    """Iterate from `system.y`, and leave the solution there and in `system.state`."""
    steps = _Steps(system, settings)
    snes = PETSc.SNES().create(system.comm)
    snes.setFunction(steps.residual, system.y.duplicate())
    snes.setJacobian(steps.jacobian, system.jacobian)
    snes.setMonitor(steps.monitor)
    snes.setTolerances(rtol=0, atol=settings.tolerance, stol=0, max_it=settings.max_newton_steps)
    snes.setDivergenceTolerance(_DIVERGED)
    snes.getLineSearch().setType("none")
    snes.ksp.setType("python")
    snes.ksp.setPythonContext(steps)
    snes.ksp.pc.setType("none")
    snes.solve(None, system.y)
    count, norm = snes.getIterationNumber(), snes.getFunction()[0].norm()
    converged = snes.getConvergedReason() > 0
    # Freeing is collective, so it is in no `finally`: a rank that failed alone would wait forever.
    steps.linear.close()
    snes.destroy()
    if not converged:
        raise steps.failure or no_convergence("Newton", count, norm)
    return Effort(count, steps.linear.iterations, steps.linear.description)


def no_convergence(method: str, steps: int, norm: float) -> SolveError:
    residual = f"{norm:.1e}" if math.isfinite(norm) else "not a number"
    return NoConvergenceError(
        f"no convergence: after {steps} {method} steps the residual is {residual}"
    )
