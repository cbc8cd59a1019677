"""Smoothers for the multigrid cycle. Each `take`s its matrix, then `improve`s a guess."""

from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.runtime.parallel import concatenated

# Nodes are coloured by their number. The few neighbours that share a colour do little harm.
_COLOURS = 11


class SymmetricSmoother:
    """A forward and a backward Gauss–Seidel sweep."""

    def take(self, matrix: PETSc.Mat) -> None:
        self._matrix = matrix

    def improve(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._matrix.SOR(b, x, sortype=PETSc.Mat.SORType.LOCAL_SYMMETRIC_SWEEP)


class _Colour(NamedTuple):
    unknowns: slice
    rows: PETSc.Mat
    block_inverses: PETSc.PC
    defect: PETSc.Vec
    change: PETSc.Vec


class NodalSmoother:
    """A Gauss–Seidel sweep that solves for all the unknowns at a node together.

    A node's unknowns move to the rank that owns the node, so no block is cut by the partition.
    """

    def __init__(self, comm: MPI.Comm, nodes: NDArray, node_range: tuple[int, int]) -> None:
        self._comm, node_of = comm, concatenated(comm, nodes)
        mine = np.flatnonzero((node_range[0] <= node_of) & (node_of < node_range[1]))
        mine = mine[np.lexsort((node_of[mine], node_of[mine] % _COLOURS))]
        self._nodes = node_of[mine]
        self._order = PETSc.IS().createGeneral(mine.astype(PETSc.IntType), comm)

    def take(self, matrix: PETSc.Mat) -> None:
        """Destroys `matrix`, as its rows are kept in another order."""
        ordered = matrix.createSubMatrix(self._order, self._order)
        self._x, self._b = ordered.createVecs()
        self._scatter = PETSc.Scatter().create(matrix.createVecLeft(), self._order, self._x, None)
        matrix.destroy()
        ends = np.searchsorted(self._nodes % _COLOURS, range(_COLOURS + 1))
        self._colours = [self._colour(ordered, slice(*ends[c : c + 2])) for c in range(_COLOURS)]
        ordered.destroy()

    def _colour(self, ordered: PETSc.Mat, unknowns: slice) -> _Colour:
        first, count = ordered.getOwnershipRange()[0], unknowns.stop - unknowns.start
        own = PETSc.IS().createStride(count, first + unknowns.start, 1, self._comm)
        every = PETSc.IS().createStride(len(self._nodes), first, 1, self._comm)
        square = ordered.createSubMatrix(own, own)
        sizes = np.unique(self._nodes[unknowns], return_counts=True)[1]
        square.setVariableBlockSizes(sizes.astype(PETSc.IntType))
        inverses = PETSc.PC().create(self._comm)
        inverses.setOperators(square)
        inverses.setType("vpbjacobi")
        inverses.setUp()
        return _Colour(
            unknowns, ordered.createSubMatrix(own, every), inverses, *square.createVecs()
        )

    def improve(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._scatter.scatter(b, self._b)
        self._scatter.scatter(x, self._x)
        for unknowns, rows, block_inverses, defect, change in self._colours:
            rows.mult(self._x, defect)
            defect.array[:] -= self._b.array_r[unknowns]
            block_inverses.apply(defect, change)
            self._x.array[unknowns] -= change.array_r
        self._scatter.scatter(self._x, x, mode=PETSc.Scatter.Mode.REVERSE)
