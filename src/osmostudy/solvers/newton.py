"""Inexact Newton, by PETSc's SNES."""

import logging
import math
from typing import NamedTuple

from petsc4py import PETSc

from osmostudy.errors import NoConvergenceError, SolveError
from osmostudy.inputs.solver import SolverSettings
from osmostudy.solvers.linear import LinearSolver
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

# By how much each step reduces the linear residual.
_FORCING = {"direct": 1e-6, "reused-factors": 1e-3, "multigrid": 1e-3}
_FIRST_FORCING = 0.02  # under multigrid, for a step from afar, which gains no more than that
_DIVERGED = 1e6
_ROUNDING, _HIGHEST_FLOOR = 2e-15, 1e-6  # of a residual: beside y, and beside the first one
_FAST, _MOST_HALVINGS = 0.05, 4


class Effort(NamedTuple):
    """What a solve took."""

    steps: int
    linear_iterations: int
    solver: str


class Newton:
    """An iteration from `system.y`, which leaves the solution there and in `system.state`.

    It can be called again after the system's data have changed, and keeps its factors. With
    `chords` it also keeps the Jacobian, for as long as that makes the residual fall fast.
    """

    def __init__(
        self,
        system: System,
        settings: SolverSettings,
        *,
        chords: bool = False,
        is_linear: bool = False,
        low_rank: bool = False,
    ) -> None:
        self.system, self._settings, self._chords = system, settings, chords
        self._is_linear = is_linear
        self.linear = LinearSolver(system, settings, low_rank=low_rank)
        self._failure: SolveError | None = None
        self._norms: list[float] = []
        self._reduction = 0.0
        self._is_near = False
        self._damped_from: int | None = None

    def converge(
        self,
        reduction: float = 0,
        *,
        is_near: bool = False,
        is_damped: bool = False,
        most_steps: int = 0,
    ) -> Effort:
        """Iterate to the tolerance, or until the residual has fallen by `reduction`.

        `is_near` says that the last Jacobian still fits. If it `is_damped`, a step is halved until
        the residual falls, but four times at most.
        """
        system, settings = self.system, self._settings
        self._failure, self._norms, self._reduction = None, [], reduction
        # The residual at rest is that of other equations, so a first step from there is whole.
        self._damped_from = int(system.y.norm() == 0) if is_damped else None
        self._is_near = is_near and self.linear.iterations > 0
        snes = PETSc.SNES().create(system.comm)
        snes.setFunction(lambda _, y, out: residual_from_rest(system, y, out), system.y.duplicate())
        snes.setJacobian(self._jacobian, system.jacobian)
        snes.setMonitor(self._monitor)
        most_steps = most_steps or settings.max_newton_steps
        snes.setTolerances(reduction, settings.tolerance, 0, most_steps)
        snes.setDivergenceTolerance(_DIVERGED)
        snes.getLineSearch().setType("none")
        snes.ksp.setType("python")
        snes.ksp.setPythonContext(self)
        snes.ksp.pc.setType("none")
        snes.solve(None, system.y)
        count, norm = snes.getIterationNumber(), snes.getFunction()[0].norm()
        converged = snes.getConvergedReason() > 0
        # Freeing is collective, so it is in no `finally`: a rank that failed alone would hang.
        snes.destroy()
        if not converged:
            self.linear.release()
            raise self._failure or no_convergence("Newton", count, norm, self.linear.iterations)
        return Effort(count, self.linear.iterations, self.linear.description)

    def close(self) -> None:
        """Free the factors and the system's matrices."""
        self.linear.close()
        self.system.free_matrices()

    def _monitor(self, snes: PETSc.SNES, step: int, norm: float) -> None:
        if step == self._damped_from:
            search = snes.getLineSearch()
            search.setType("bt")
            search.setOrder(1)
            search.setTolerances(max_its=_MOST_HALVINGS)
        if not self._chords:
            iterations = self.linear.iterations
            log.debug("Newton %d: residual %.2e (%d iterations)", step, norm, iterations)
        self._norms.append(norm)
        if self._damped_from is not None:
            # Where a fluid has thinned by many orders, y is so large that rounding sets a floor.
            floor = min(_ROUNDING * self.system.y.norm(), _HIGHEST_FLOOR * self._norms[0])
            snes.setTolerances(atol=max(self._settings.tolerance, floor))

    @property
    def _takes_short_cuts(self) -> bool:
        """Tell whether to loosen the first steps, and keep the Jacobian. In 2D that adds steps."""
        return self.linear.method == "multigrid" and self.system.dimension == 3

    def _jacobian(self, *_: object) -> None:
        if not self._still_fits():
            self.system.update_jacobian()

    def _still_fits(self) -> bool:
        """Tell whether the last step gained enough. A first one from afar does so anyway."""
        *earlier, norm = self._norms
        if not self._chords:
            # A new Jacobian could not beat a step that met the tightest forcing.
            is_inexact = self._takes_short_cuts and bool(earlier)
            return is_inexact and norm < 2 * _FORCING["multigrid"] * earlier[-1]
        if not earlier:
            return self._is_near
        is_sure = self._is_near or len(earlier) > 1 or self._is_linear
        return is_sure and norm < _FAST * earlier[-1]

    def solve(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """Solve for a step. PETSc calls this, as the linear solver of SNES."""
        goal = max(self._settings.tolerance, self._reduction * self._norms[0])
        forcing, enough = self._forcing(), 0.5 * goal / self._norms[-1]
        try:
            # Going a little further now is cheaper than another step.
            reduction = enough if enough > forcing / 30 else forcing
            self.linear.solve(b, x, reduction)
            ksp.setConvergedReason(PETSc.KSP.ConvergedReason.CONVERGED_RTOL)
        except SolveError as error:
            self._failure = error
            ksp.setConvergedReason(PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED)

    def _forcing(self) -> float:
        """Return a step's reduction. With short cuts, it is Eisenstat and Walker's second."""
        tightest, (*earlier, norm) = _FORCING[self.linear.method], self._norms
        if not self._takes_short_cuts or len(earlier) > 1:
            return tightest
        expected = 3 * (norm / earlier[0]) ** 2 if earlier else 1
        return max(tightest, min(_FIRST_FORCING, expected))


def residual_from_rest(system: System, y: PETSc.Vec, out: PETSc.Vec) -> None:
    """Evaluate the residual of an iteration, which starts from rest if it starts from y = 0.

    The first step is then a Stokes solve, and no linearisation about a field with a jump.
    """
    system.residual(y, out, at_rest=y.norm() == 0)


def no_convergence(method: str, steps: int, norm: float, linear_iterations: int = 0) -> SolveError:
    residual = f"{norm:.1e}" if math.isfinite(norm) else "not a number"
    reached = f"after {steps} {method} steps the residual is {residual}"
    error = NoConvergenceError(f"no convergence: {reached}")
    error.steps, error.linear_iterations = steps, linear_iterations
    return error
