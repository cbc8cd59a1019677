"""Forms and matrices split by field. A matrix's key is the names of its row and its column."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import ufl
from numpy.typing import NDArray
from petsc4py import PETSc

SAME_PATTERN = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
SUBSET_PATTERN = PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN
OTHER_PATTERN = PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN
SHARED_PATTERN = PETSc.Mat.DuplicateOption.SHARE_NONZERO_PATTERN

type Key = tuple[str, str]
type Blocks = Mapping[Key, PETSc.Mat]


def vector_blocks(form: ufl.Form, fields: Sequence[str]) -> dict[str, ufl.Form]:
    """Split a linear form by field. `fields` has the field of each part of its mixed space."""
    rows = () if form.empty() else ufl.extract_blocks(form)
    return {fields[row]: block for row, block in enumerate(rows) if block is not None}


def matrix_blocks(form: ufl.Form, fields: Sequence[str]) -> dict[Key, ufl.Form]:
    rows = zip(fields, ufl.extract_blocks(form), strict=False)
    found = {(i, fields[j]): block for i, row in rows for j, block in enumerate(row)}
    return {key: block for key, block in found.items() if block is not None}


def nest(blocks: Blocks, fields: Collection[str], *, are_filled: bool = True) -> PETSc.Mat:
    """Join the blocks of some fields into one matrix that shares their storage."""
    layout = [[blocks.get((row, column)) for column in fields] for row in fields]
    matrix = PETSc.Mat().createNest(layout, comm=next(iter(blocks.values())).comm)
    matrix.setVecType("standard")
    if are_filled:  # or else this would take away the room that they have been given
        matrix.assemble()
    return matrix


def set_to_sum(whole: PETSc.Mat, *parts: PETSc.Mat) -> None:
    """Fill a matrix whose pattern holds those of the `parts`."""
    whole.zeroEntries()
    for part in parts:
        whole.axpy(1, part, SUBSET_PATTERN)


def empty_diagonal(like: PETSc.Vec) -> PETSc.Mat:
    """Return a matrix with room for its diagonal alone."""
    rows = np.arange(*like.getOwnershipRange(), dtype=PETSc.IntType)
    csr = np.arange(len(rows) + 1, dtype=PETSc.IntType), rows, np.zeros(len(rows))
    return PETSc.Mat().createAIJ((like.getSizes(),) * 2, csr=csr, comm=like.comm)


def _row_sums(starts: NDArray, values: NDArray) -> NDArray:
    rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return np.bincount(rows, values, minlength=len(starts) - 1)


def schur_diagonal(constraint: PETSc.Mat, scale: PETSc.Vec) -> NDArray:
    """Return the diagonal of C S² Cᵀ."""
    scaled = constraint.copy()
    scaled.diagonalScale(R=scale)
    starts, _, values = scaled.getValuesCSR()
    return _row_sums(starts, values**2)


def without_zeros(matrix: PETSc.Mat) -> PETSc.Mat:
    """Return a copy that multiplies faster, as it does not store the zeros of the pattern."""
    starts, columns, values = matrix.getValuesCSR()
    kept = np.flatnonzero(values)
    csr = np.searchsorted(kept, starts).astype(starts.dtype), columns[kept], values[kept]
    return PETSc.Mat().createAIJ(matrix.getSizes(), csr=csr, comm=matrix.comm)


def fgmres(matrix: PETSc.Mat, precondition: Callable[[PETSc.Vec, PETSc.Vec], None]) -> PETSc.KSP:
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOperators(matrix)
    ksp.setType("fgmres")
    ksp.setGMRESRestart(60)
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(SimpleNamespace(apply=lambda _, b, x: precondition(b, x)))
    return ksp


@contextmanager
def private_options(**settings: object) -> Iterator[str]:
    """Give some of PETSc's options for a while, under a prefix that no other solver has."""
    options = PETSc.Options("osmostudy_")
    for name, value in settings.items():
        options[name] = value
    try:
        yield options.prefix
    finally:
        for name in settings:
            del options[name]


def configure(solver: PETSc.KSP | PETSc.PC, **settings: object) -> None:
    """Set a solver up with some of PETSc's options."""
    with private_options(**settings) as prefix:
        solver.setOptionsPrefix(prefix)
        solver.setFromOptions()
        solver.setUp()
