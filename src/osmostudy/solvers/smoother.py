"""Smoothers for the multigrid cycle."""

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.runtime.parallel import concatenated

# Nodes are coloured by their number. With so many colours, few neighbours share one.
_COLOURS = 23


class SymmetricSmoother:
    """A forward and a backward Gauss–Seidel sweep."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._matrix = matrix

    def improve(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._matrix.SOR(b, x, sortype=PETSc.Mat.SORType.LOCAL_SYMMETRIC_SWEEP)


class NodalSmoother:
    """Gauss–Seidel sweeps that solve for all the unknowns at a node together."""

    def __init__(
        self, matrix: PETSc.Mat, nodes: NDArray, node_range: tuple[int, int], sweeps: int
    ) -> None:
        """`nodes` has the node of each owned unknown, and this rank owns `node_range`."""
        node_of = concatenated(matrix.comm.tompi4py(), nodes)
        self._colours = [_Colour(matrix, node_of, node_range, c) for c in range(_COLOURS)] * sweeps

    def improve(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        for colour in self._colours:
            colour.improve(b, x)


class _Colour:
    """A node's block lives whole on one rank: blocks cut in two need far more iterations."""

    def __init__(
        self, matrix: PETSc.Mat, node_of: NDArray, node_range: tuple[int, int], colour: int
    ) -> None:
        comm, (first, last) = matrix.comm, matrix.getOwnershipRange()
        members = np.flatnonzero(node_of % _COLOURS == colour).astype(PETSc.IntType)
        own = members[(first <= members) & (members < last)]
        self._own = (own - first).astype(np.intp)  # or NumPy converts it at each use
        every = PETSc.IS().createStride(last - first, first, 1, comm)
        self._rows = matrix.createSubMatrix(PETSc.IS().createGeneral(own, comm), every)

        # Each unknown's place in the blocks, which are in the order of their nodes.
        place = np.zeros(len(node_of), dtype=PETSc.IntType)
        place[members[np.argsort(node_of[members], kind="stable")]] = np.arange(len(members))
        nodes, sizes = np.unique(node_of[members], return_counts=True)
        sizes = sizes[(node_range[0] <= nodes) & (nodes < node_range[1])].astype(PETSc.IntType)
        starts, columns, values = self._rows.getValuesCSR()
        rows = np.repeat(own, np.diff(starts))
        inside = node_of[rows] == node_of[columns]
        blocks = PETSc.Mat().create(comm)
        blocks.setSizes([(sizes.sum(), len(members))] * 2)
        blocks.setType("aij")
        blocks.setPreallocationCOO(place[rows[inside]], place[columns[inside]])
        blocks.setValuesCOO(values[inside])

        self._inverses = _inverted(blocks, sizes)
        self._by_row, (self._defect, self._change) = self._rows.createVecLeft(), blocks.createVecs()
        blocks.destroy()
        places = PETSc.IS().createGeneral(place[own], comm)
        self._scatter = PETSc.Scatter().create(self._by_row, None, self._defect, places)

    def improve(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._rows.mult(x, self._by_row)
        self._by_row.array[:] -= b.array_r[self._own]
        self._scatter.scatter(self._by_row, self._defect)
        self._inverses.mult(self._defect, self._change)
        self._scatter.scatter(self._change, self._by_row, mode=PETSc.Scatter.Mode.REVERSE)
        x.array[self._own] -= self._by_row.array_r


def _inverted(blocks: PETSc.Mat, sizes: NDArray) -> PETSc.Mat:
    """As a matrix, whose product is over twice as fast as PETSc's variable block Jacobi."""
    first, (starts, columns, values) = blocks.getOwnershipRange()[0], blocks.getValuesCSR()
    width = np.repeat(sizes, sizes)  # of each row
    left = np.repeat(first + np.cumsum(sizes) - sizes, sizes)
    row_starts = np.r_[0, np.cumsum(width)]
    dense = np.zeros(row_starts[-1])
    dense[np.repeat(row_starts[:-1] - left, np.diff(starts)) + columns] = values
    block_starts = np.cumsum(sizes**2) - sizes**2
    for size in np.unique(sizes):
        entries = block_starts[sizes == size, None] + np.arange(size**2)
        dense[entries] = np.linalg.inv(dense[entries].reshape(-1, size, size)).reshape(-1, size**2)
    all_columns = np.arange(len(dense)) - np.repeat(row_starts[:-1] - left, width)
    csr = row_starts.astype(starts.dtype), all_columns.astype(starts.dtype), dense
    return PETSc.Mat().createAIJ(blocks.getSizes(), csr=csr, comm=blocks.comm)
