"""Sparse factors: those of MUMPS, and plain ones for the many solves of time steps in 2D."""

import gc
import logging
from collections.abc import Iterable
from functools import cache

import numpy as np
from dolfinx import fem
from mpi4py import MPI
from petsc4py import PETSc

from osmostudy.discretisation.spaces import alike_unknowns
from osmostudy.errors import SingularMatrixError, SolveError
from osmostudy.inputs.size import factorised_megabytes
from osmostudy.runtime.parallel import addressable_megabytes, free_megabytes
from osmostudy.solvers.blocks import (
    OTHER_PATTERN,
    configure,
    empty_diagonal,
    private_options,
    without_zeros,
)

log = logging.getLogger(__name__)

# MUMPS's controls and results, by their numbers in its manual.
_ORDERING, _WORKSPACE_PERCENT, _MEMORY_CAP_MB, _FIND_NULL_PIVOTS, _ANALYSIS = 7, 14, 23, 24, 28
_BY_BLOCKS, _LOW_RANK, _COMPRESS_FIRST, _LOW_RANK_ACCURACY = 15, 35, 36, 7
_STATUS, _MEGABYTES_USED, _NULL_PIVOTS = 1, 22, 28
_AMD, _METIS, _SEQUENTIAL = 0, 5, 1
_AMD_BELOW = 100_000  # unknowns in 2D, for which METIS takes longer to order than it saves
_OUT_OF_WORKSPACE = {-8, -9, -11, -14, -17, -20}
_OUT_OF_MEMORY = {-5, -7, -13, -19}
_SINGULAR = {-6, -10}
_FILL, _SOFTENING = 3.0, 1e-9  # of plain factors, the second beside a unit diagonal
_TAKES_BLOCKS = PETSc.Sys.getVersion() >= (3, 25)


def free_unused_matrices(comm: MPI.Comm) -> None:
    gc.collect()
    PETSc.garbage_cleanup(comm)  # under MPI, PETSc frees matrices only on request


@cache
def _has_single_precision() -> bool:
    """Tell whether this build of MUMPS has single precision."""
    one = PETSc.Mat().createAIJ(1, csr=([0, 1], [0], [1.0]), comm=PETSc.COMM_SELF)
    pc = PETSc.PC().create(PETSc.COMM_SELF)
    pc.setOperators(one)
    try:
        configure(pc, pc_type="lu", pc_factor_mat_solver_type="mumps", pc_precision="single")
    except PETSc.Error:
        return False
    return True


class Factors:
    """The factors of a matrix, as it was at the last `update`. Its pattern is analysed once."""

    def __init__(
        self,
        matrix: PETSc.Mat,
        dimension: int,
        spaces: Iterable[fem.FunctionSpace] = (),
        *,
        workspace_percent: int = 50,
        find_null_pivots: bool = True,
        low_rank: bool = False,
        accuracy: float = 1e-4,
        is_symmetric: bool = False,
    ) -> None:
        """Prepare for a mesh of that `dimension`. `low_rank` factors serve 3D, at that `accuracy`.

        They are also in single precision, where the build of MUMPS has it. Given the `spaces` of
        the matrix's unknowns, MUMPS orders whole runs of them, in a fraction of the time.
        """
        self._accuracy, self._is_symmetric = accuracy, is_symmetric
        self._dimension, self.is_low_rank = dimension, low_rank and dimension == 3
        # In single precision a small pivot passes for a null one, as a pinned salt's last does.
        self._find_null_pivots = find_null_pivots and not self.is_low_rank
        self._matrix, self._workspace_percent = matrix, workspace_percent
        self._pc: PETSc.PC | None = None
        self._options: dict[str, object] = {}
        if self.is_low_rank and _has_single_precision():
            self._options["pc_precision"] = "single"
        runs = np.concatenate([np.ones(0), *map(alike_unknowns, spaces)]).astype(PETSc.IntType)
        # On several ranks, MUMPS may refuse the list that PETSc gathers of them.
        if _TAKES_BLOCKS and matrix.comm.size == 1 and runs.max(initial=1) > 1:
            matrix.setVariableBlockSizes(runs)
            self._options[f"mat_mumps_icntl_{_BY_BLOCKS}"] = 1
        self.megabytes = 0
        """What the last factorisation took, on all ranks."""

    def update(self) -> None:
        """Factorise, with more workspace each time that delayed pivots exhaust it."""
        for _ in range(8):
            status, null_pivots = self._factorise()
            if status not in _OUT_OF_WORKSPACE:
                break
            self.release()
            self._workspace_percent = 2 * self._workspace_percent + 20
            log.debug("MUMPS tries again with %d %% more workspace", self._workspace_percent)
        if status in _SINGULAR or (status >= 0 and null_pivots):
            raise SingularMatrixError(
                "singular matrix: the discrete problem has no unique solution"
            )
        if status in _OUT_OF_MEMORY | _OUT_OF_WORKSPACE:
            raise SolveError("the direct solver does not fit in memory; use a coarser mesh")
        if status < 0:
            raise SolveError(f"the direct solver failed with MUMPS error {status}")

    def apply(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        assert self._pc is not None, "update comes first"
        self._pc.getFactorMatrix().solve(b, x)

    def release(self) -> None:
        if self._pc is not None:
            self._pc.destroy()
        self._pc = None

    def _factorise(self) -> tuple[int, int]:
        self._pc = self._pc or self._configured()
        mumps = self._pc.getFactorMatrix()
        with private_options(**self._options) as prefix:
            mumps.setOptionsPrefix(prefix)
            self._pc.setUp()
        self.megabytes = mumps.getMumpsInfog(_MEGABYTES_USED)
        return mumps.getMumpsInfog(_STATUS), mumps.getMumpsInfog(_NULL_PIVOTS)

    def _configured(self) -> PETSc.PC:
        comm = self._matrix.comm.tompi4py()
        pc = PETSc.PC().create(comm)
        pc.setOperators(self._matrix)
        pc.setType("cholesky" if self._is_symmetric else "lu")
        pc.setFactorSolverType("mumps")
        pc.setFactorSetUpSolverType()
        mumps = pc.getFactorMatrix()
        mumps.setMumpsIcntl(_ANALYSIS, _SEQUENTIAL)
        is_small = self._dimension < 3 and self._matrix.getSize()[0] < _AMD_BELOW
        mumps.setMumpsIcntl(_ORDERING, _AMD if is_small and comm.size == 1 else _METIS)
        mumps.setMumpsIcntl(_WORKSPACE_PERCENT, self._workspace_percent)
        mumps.setMumpsIcntl(_FIND_NULL_PIVOTS, int(self._find_null_pivots))
        if self.is_low_rank:
            mumps.setMumpsIcntl(_LOW_RANK, 2)
            mumps.setMumpsIcntl(_COMPRESS_FIRST, 1)
            mumps.setMumpsCntl(_LOW_RANK_ACCURACY, self._accuracy)
        # With a cap MUMPS refuses at once, where the kernel would kill the job much later. But it
        # also reserves the whole cap. So a matrix that is sure to fit gets none, and nor does one
        # under a tight limit on address space, where an allocation fails in good time by itself.
        free, addressable = free_megabytes(comm), addressable_megabytes(comm)
        needed = factorised_megabytes(self._matrix.getSize()[0], max(2, self._dimension))
        if 2 * needed > free and addressable > 2 * free:
            mumps.setMumpsIcntl(_MEMORY_CAP_MB, int(0.9 * free / comm.size))
        return pc


class PlainFactors:
    """PETSc's own LU factors, which need no workspace and solve in half of MUMPS's time in 2D.

    They do not pivot. So they are for a time step's matrix, whose zeros on the diagonal, those of
    the constraints, are made slightly negative.
    """

    def __init__(self, matrix: PETSc.Mat, like: "PlainFactors | None" = None) -> None:
        """Prepare for a matrix, in the order that was found for one `like` it, of its pattern."""
        self._matrix, self._factors = matrix, PETSc.Mat()
        self._like, self._order = like, (PETSc.IS(), PETSc.IS())

    @staticmethod
    def suit(dimension: int, comm: MPI.Comm) -> bool:
        return dimension == 2 and comm.size == 1

    def update(self) -> None:
        self.release()
        self._factors = whole = self._matrix.convert("aij", PETSc.Mat())
        if not (diagonal := whole.getDiagonal()).array_r.all():
            self._factors = whole = without_zeros(whole)  # those of a dense row would fill in
            diagonal.array[:] = np.where(diagonal.array_r == 0, -_SOFTENING, 0)
            (softening := empty_diagonal(diagonal)).setDiagonal(diagonal)
            whole.axpy(1, softening, OTHER_PATTERN)
        self._order = self._like._order if self._like else whole.getOrdering("qmd")
        whole.factorLU(*self._order, {"fill": _FILL, "zeropivot": 0.0})

    def apply(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._factors.solve(b, x)

    def error(self) -> float:
        """Return the relative residual that a solve leaves, for a random right side."""
        x, b = self._matrix.createVecs()
        b.array[:] = np.random.default_rng(0).random(b.size)
        self.apply(b, x)
        return (self._matrix @ x - b).norm() / b.norm()

    def release(self) -> None:
        self._factors.destroy()
