"""The linear solve of a Newton step: FGMRES, with a preconditioner that is kept while it works."""

import logging
from functools import partial
from typing import Literal, Protocol

from petsc4py import PETSc

from osmostudy.inputs.solver import SolverSettings
from osmostudy.runtime.resources import timed
from osmostudy.solvers.blocks import fgmres
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.multigrid.block_preconditioner import BlockPreconditioner
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

type Method = Literal["direct", "reused-factors", "multigrid"]
AFTER_A_STALL = "reused-factors after multigrid stalled"

# A new factorisation costs about as much as this many iterations with the old one, in 2D and 3D.
_ITERATIONS_WORTH_A_FACTORISATION = {2: 15, 3: 40}
_BYTES_PER_ENTRY = 40  # in the constant part, the Jacobian, and MUMPS's copy


class Preconditioner(Protocol):
    def update(self) -> None: ...
    def apply(self, b: PETSc.Vec, x: PETSc.Vec, /) -> None: ...
    def release(self) -> None: ...


def choose_method(system: System, settings: SolverSettings) -> Method:
    if system.assembler.is_by_cells:
        return "multigrid"
    return "direct" if settings.linear == "direct" else "reused-factors"


class LinearSolver:
    """A preconditioner that stalls is rebuilt; if multigrid stalls again, factors replace it."""

    def __init__(self, system: System, settings: SolverSettings, *, low_rank: bool = False) -> None:
        self.method, self._low_rank = choose_method(system, settings), low_rank
        self.iterations = 0
        self.megabytes = 0.0
        """The memory of the last factors and of the matrices."""
        self._system, self._settings = system, settings
        self._preconditioner: Preconditioner | None = None
        self._ksp = fgmres(system.jacobian, self._precondition)

    @property
    def description(self) -> str:
        return AFTER_A_STALL if self._system.has_left_multigrid else self.method

    @timed("solve")
    def solve(self, b: PETSc.Vec, x: PETSc.Vec, reduction: float) -> float:
        """Solve J x = b until the residual has fallen by `reduction`, and return its norm."""
        reusable = self._preconditioner is not None and self.method != "direct"
        if not (reusable and self._iterate(b, x, reduction)):
            self._rebuild()
            # Fresh factors solve in one iteration. More of them only refine, down to rounding.
            has_converged = self._iterate(b, x, reduction)
            if not has_converged and getattr(self._preconditioner, "is_low_rank", False):
                log.debug("low-rank factors stalled; exact ones take over")
                self.release()
                self._low_rank = False
                return self.solve(b, x, reduction)
            if not has_converged and self.method == "multigrid":
                log.warning("multigrid stalled; the direct solver takes over")
                self.release()
                self.method = "reused-factors"
                self._system.make_sparse()
                self._ksp.setOperators(self._system.jacobian)
                return self.solve(b, x, reduction)
        return self._ksp.getResidualNorm()

    def _precondition(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        assert self._preconditioner is not None
        self._preconditioner.apply(b, x)

    def release(self) -> None:
        if self._preconditioner is not None:
            self._preconditioner.release()
        self._preconditioner = None
        PETSc.garbage_cleanup(self._system.comm)  # under MPI, PETSc frees objects only on request

    def close(self) -> None:
        self.release()
        self._ksp.destroy()

    def _rebuild(self) -> None:
        if self._preconditioner is None:
            multigrid = self.method == "multigrid"
            system = self._system
            factors = partial(system.factors, low_rank=self._low_rank)
            self._preconditioner = BlockPreconditioner(system) if multigrid else factors()
        self._preconditioner.update()
        if isinstance(self._preconditioner, Factors):
            matrices = _BYTES_PER_ENTRY * self._system.nonzeros() / 2**20
            self.megabytes = self._preconditioner.megabytes + matrices

    def _iterate(self, b: PETSc.Vec, x: PETSc.Vec, reduction: float) -> bool:
        limit = self._settings.max_linear_iterations
        if self.method != "multigrid":
            limit = _ITERATIONS_WORTH_A_FACTORISATION[self._system.dimension]
        self._ksp.setTolerances(rtol=reduction, max_it=limit)
        self._ksp.solve(b, x)
        self.iterations += self._ksp.getIterationNumber()
        return self._ksp.getConvergedReason() > 0
