"""One multigrid cycle for the velocity, through continuous spaces on the same mesh.

Gauss–Seidel damps the jumps of a discontinuous velocity, and the continuous space of the same
degree holds what is left. Coarser levels lower the degree, down to P1, which is factorised.
"""

import numpy as np
from dolfinx.fem.petsc import interpolation_matrix
from petsc4py import PETSc

from osmostudy.discretisation.domain import WALLS
from osmostudy.discretisation.essential import boundary_dofs
from osmostudy.discretisation.spaces import U, function_space
from osmostudy.meshing.data import Boundary
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.system import System

_FORWARD, _BACKWARD = PETSc.Mat.SORType.LOCAL_FORWARD_SWEEP, PETSc.Mat.SORType.LOCAL_BACKWARD_SWEEP
_FROM_ZERO = PETSc.Mat.SORType.ZERO_INITIAL_GUESS


class Cycle:
    """A forward sweep, a correction from the Galerkin coarse problem, and a backward sweep."""

    def __init__(self, matrix: PETSc.Mat, prolongations: list[PETSc.Mat]) -> None:
        self._matrix, self._prolongation = matrix, prolongations[0]
        coarse = matrix.ptap(self._prolongation)
        diagonal = coarse.getDiagonal()
        diagonal.array[diagonal.array_r == 0] = 1  # the fixed unknowns
        coarse.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        coarse.setDiagonal(diagonal)
        self._coarse: Cycle | Factors
        if prolongations[1:]:
            self._coarse = Cycle(coarse, prolongations[1:])
        else:
            self._coarse = Factors(coarse)
            self._coarse.update()
        self._defect = matrix.createVecLeft()
        self._coarse_x, self._coarse_b = coarse.createVecs()

    def apply(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._matrix.SOR(b, x, sortype=_FORWARD | _FROM_ZERO)
        self._matrix.mult(x, self._defect)
        self._defect.aypx(-1, b)
        self._prolongation.multTranspose(self._defect, self._coarse_b)
        self._coarse.apply(self._coarse_b, self._coarse_x)
        self._prolongation.multAdd(self._coarse_x, x, x)
        self._matrix.SOR(b, x, sortype=_BACKWARD)


def prolongations(system: System) -> list[PETSc.Mat]:
    """From each continuous space to the next finer space, finest first."""
    domain, scheme = system.setting.domain, system.setting.scheme
    top = system.setting.velocity_degree
    fine, rows = system.spaces.u, system.part(system.scale, U).copy()
    rows.reciprocal()  # zeros stay zero
    found = []
    for degree in range(top - (scheme.velocity == f"P{top}"), 0, -1):
        coarse = function_space(domain.mesh, f"P{degree}", vector=True)
        matrix = interpolation_matrix(coarse, fine)
        matrix.assemble()
        free = matrix.createVecRight()
        free.set(1)
        free.array[boundary_dofs(domain, coarse, Boundary.INLET, *WALLS).ravel()] = 0
        matrix.diagonalScale(rows, free)
        found.append(_without_zeros(matrix))
        fine, rows = coarse, free
    return found


def _without_zeros(matrix: PETSc.Mat) -> PETSc.Mat:
    """DOLFINx stores whole cells, though an unknown on a facet depends on that facet alone."""
    starts, columns, values = matrix.getValuesCSR()
    rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    row_size = np.bincount(rows, np.abs(values), minlength=len(starts) - 1)
    keep = np.abs(values) > 1e-12 * row_size[rows]
    starts = np.r_[0, np.cumsum(keep)][starts].astype(starts.dtype)
    csr = starts, columns[keep], values[keep]
    return PETSc.Mat().createAIJ(matrix.getSizes(), csr=csr, comm=matrix.comm)
