"""Sparse LU factors by MUMPS."""

import gc
import logging
from functools import cache

from mpi4py import MPI
from petsc4py import PETSc

from osmostudy.errors import SolveError
from osmostudy.inputs.size import factorised_megabytes
from osmostudy.runtime.parallel import addressable_megabytes, free_megabytes

log = logging.getLogger(__name__)

# MUMPS's controls and results, by their numbers in its manual.
_ORDERING, _WORKSPACE_PERCENT, _MEMORY_CAP_MB, _FIND_NULL_PIVOTS, _ANALYSIS = 7, 14, 23, 24, 28
_LOW_RANK, _COMPRESS_FIRST, _LOW_RANK_ACCURACY = 35, 36, 7
_STATUS, _MEGABYTES_USED, _NULL_PIVOTS = 1, 22, 28
_METIS, _SEQUENTIAL = 5, 1
_OUT_OF_WORKSPACE = {-8, -9, -11, -14, -17, -20}
_OUT_OF_MEMORY = {-5, -7, -13, -19}
_SINGULAR = {-6, -10}
_SINGLE = "osmostudy_single_"  # a prefix of PETSc's options


def free_unused_matrices(comm: MPI.Comm) -> None:
    gc.collect()
    PETSc.garbage_cleanup(comm)  # under MPI, PETSc frees matrices only on request


@cache
def _has_single_precision() -> bool:
    """Set the option under `_SINGLE`, and tell whether MUMPS takes it."""
    PETSc.Options(_SINGLE)["pc_precision"] = "single"
    one = PETSc.Mat().createAIJ(1, csr=([0, 1], [0], [1.0]), comm=PETSc.COMM_SELF)
    pc = PETSc.PC().create(PETSc.COMM_SELF)
    pc.setOptionsPrefix(_SINGLE)
    pc.setOperators(one)
    pc.setType("lu")
    pc.setFactorSolverType("mumps")
    try:
        pc.setUp()
    except PETSc.Error:
        return False
    return True


class Factors:
    """The factors of a matrix, as it was at the last `update`. Its pattern is analysed once."""

    def __init__(
        self,
        matrix: PETSc.Mat,
        dimension: int,
        *,
        workspace_percent: int = 50,
        find_null_pivots: bool = True,
        low_rank: bool = False,
        accuracy: float = 1e-4,
    ) -> None:
        """Prepare for a mesh of that `dimension`. `low_rank` factors serve 3D, at that `accuracy`.

        They are also in single precision, where the build of MUMPS has it.
        """
        self._accuracy = accuracy
        self._dimension, self._find_null_pivots = dimension, find_null_pivots
        self.is_low_rank = low_rank and dimension == 3
        self._matrix, self._workspace_percent = matrix, workspace_percent
        self._pc: PETSc.PC | None = None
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
            raise SolveError("singular matrix: the discrete problem has no unique solution")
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
        self._pc.setUp()
        self.megabytes = mumps.getMumpsInfog(_MEGABYTES_USED)
        return mumps.getMumpsInfog(_STATUS), mumps.getMumpsInfog(_NULL_PIVOTS)

    def _configured(self) -> PETSc.PC:
        comm = self._matrix.comm.tompi4py()
        pc = PETSc.PC().create(comm)
        pc.setOperators(self._matrix)
        pc.setType("lu")
        pc.setFactorSolverType("mumps")
        pc.setOptionsPrefix(_SINGLE if self.is_low_rank and _has_single_precision() else None)
        pc.setFactorSetUpSolverType()
        mumps = pc.getFactorMatrix()
        mumps.setMumpsIcntl(_ANALYSIS, _SEQUENTIAL)
        mumps.setMumpsIcntl(_ORDERING, _METIS)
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
