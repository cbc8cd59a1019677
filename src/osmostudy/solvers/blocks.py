"""Forms and matrices split by field. Keys are field numbers: (row, column) for matrices."""

from collections.abc import Sequence

import numpy as np
import ufl
from numpy.typing import NDArray
from petsc4py import PETSc

type Blocks = dict[tuple[int, int], PETSc.Mat]


def vector_blocks(form: ufl.Form) -> dict[int, ufl.Form]:
    rows = () if form.empty() else ufl.extract_blocks(form)
    return {row: block for row, block in enumerate(rows) if block is not None}


def matrix_blocks(form: ufl.Form) -> dict[tuple[int, int], ufl.Form]:
    return {
        (row, column): block
        for row, blocks in enumerate(ufl.extract_blocks(form))
        for column, block in enumerate(blocks)
        if block is not None
    }


def nest(blocks: Blocks, fields: Sequence[int] | None = None) -> PETSc.Mat:
    """The blocks of some fields, or of all, as one matrix that shares their storage."""
    fields = fields or sorted({row for row, _ in blocks})
    layout = [[blocks.get((row, column)) for column in fields] for row in fields]
    matrix = PETSc.Mat().createNest(layout, comm=blocks[0, 0].comm)
    matrix.setVecType("standard")
    matrix.assemble()
    return matrix


def schur_diagonal(constraint: PETSc.Mat, scale: PETSc.Vec) -> NDArray:
    """The diagonal of C S² Cᵀ."""
    scaled = constraint.copy()
    scaled.diagonalScale(R=scale)
    starts, _, values = scaled.getValuesCSR()
    rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return np.bincount(rows, values**2, minlength=len(starts) - 1)
