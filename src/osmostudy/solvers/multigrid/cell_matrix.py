"""The velocity's matrix, kept cell by cell and never assembled.

It is S Pᵀ(D + K ⊗ I)P S. P takes the unknowns to each cell's values at its nodes, and S scales
them. D has a dense block for each cell. K holds the terms on interior facets, which treat all
components alike, so one scalar block serves a pair of cells. Beside a sparse matrix for BDM, this
has a third of the entries and no indices. Terms that users add need not have this shape, and stand
beside it in a sparse matrix.
"""

import ctypes
from collections.abc import Iterator
from copy import copy
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from dolfinx import la
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.spaces import global_numbers, global_size, owned_size
from osmostudy.runtime.code_cache import compile_library
from osmostudy.solvers.multigrid.cell_assembler import CellAssembler, CellForm

_BLOCKS_AT_A_TIME = 2**13  # so that they stay in the cache
SPARE_ENTRIES = 16
"""What `block_product` may read beyond its last block."""


def _transposed(blocks: NDArray) -> NDArray:
    """Return a transposed copy, as NumPy multiplies small transposed views slowly."""
    return np.ascontiguousarray(blocks.swapaxes(1, 2))


class CellMatrix:
    """The context of a PETSc matrix, which calls the methods that bear its names."""

    def __init__(self, assembler: CellAssembler, form: CellForm) -> None:
        self.assembler, self.broken = assembler, assembler.broken
        self.in_cells = np.ascontiguousarray(assembler.blocks_in_cells(form))
        self.across = assembler.blocks_across(form)
        space = self.broken.space
        self.scale, self.shift = np.ones(owned_size(space)), np.zeros(owned_size(space))
        """The diagonal of S, and what is added to the matrix's."""
        self.rest: PETSc.Mat | None = None
        """A sparse matrix that is added, and is scaled already."""
        self._x, self._y = (la.vector(space.dofmap.index_map, space.dofmap.bs) for _ in range(2))
        self._prepare()

    def _prepare(self) -> None:
        real, (cells, n, d) = self.in_cells.dtype, self.broken.unknowns.shape
        self.kernels = kernels(real, d, n)
        self._directions = np.ascontiguousarray(self.broken.directions, real)
        self._at_nodes = np.zeros((cells, d, n), real)

    def copy(self, real: type = np.float64) -> Self:
        other = copy(self)
        other.in_cells, other.across = self.in_cells.astype(real), self.across.astype(real)
        other._prepare()
        return other

    def as_petsc(self) -> PETSc.Mat:
        size = owned_size(self.broken.space), global_size(self.broken.space)
        return PETSc.Mat().createPython((size, size), self, self.broken.domain.comm).setUp()

    def set_to_sum(self, other: Self, form: CellForm | None) -> None:
        if form is None:
            self.in_cells[:], self.across[:] = other.in_cells, other.across
        else:
            np.add(other.in_cells, self.assembler.blocks_in_cells(form), self.in_cells)
            np.add(other.across, self.assembler.blocks_across(form), self.across)

    def with_ghosts(self, owned: NDArray) -> NDArray:
        """Return a vector's local entries, in an array that the next product reuses."""
        self._x.array[: len(owned)] = owned
        self._x.scatter_forward()
        return self._x.array

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        given, count, sums = x.array_r, len(self.scale), self._y.array
        np.multiply(self.scale, given, self._x.array[:count])
        self._x.scatter_forward()
        nodes, u = (self.broken.unknowns, self._directions), self._at_nodes
        self.kernels.call("to_nodes", len(u), *nodes, self._x.array, u)
        sums[:] = 0
        blocks = self.in_cells, self.assembler.neighbours, self.across
        self.kernels.call("add_product", *self.across.shape[:2], *nodes, *blocks, u, sums)
        self._y.scatter_reverse(la.InsertMode.add)
        result = np.multiply(self.shift, given, y.array_w)
        result += np.multiply(self.scale, sums[:count], sums[:count])
        if self.rest:
            result += (self.rest @ x).array_r

    def at_nodes(self) -> Iterator[tuple[NDArray, NDArray, NDArray]]:
        """Yield what this rank adds to Pᵀ(D + K ⊗ I)P among the unknowns of each node.

        Those are d×d blocks, which come with the local numbers of their rows and columns.
        """
        count, n, d = len(self.in_cells), *self.broken.unknowns.shape[1:]
        unknowns, Q = self.broken.unknowns.reshape(-1, d), self._directions.reshape(-1, d, d)
        owned, Q_owned = unknowns[: count * n], Q[: count * n]
        diagonal = np.einsum("cbiai->ciab", self.in_cells).reshape(-1, d, d)
        yield owned, owned, _transposed(Q_owned) @ (diagonal @ Q_owned)
        coinciding = self.assembler.coinciding
        for part in np.array_split(coinciding, 1 + len(coinciding) // _BLOCKS_AT_A_TIME):
            cell, slot, j, i = np.unravel_index(part, self.across.shape)
            rows, columns = cell * n + i, self.assembler.neighbours[cell, slot] * n + j
            products = _transposed(Q.take(rows, axis=0)) @ Q.take(columns, axis=0)
            products *= self.across.take(part)[:, None, None]
            yield unknowns.take(rows, axis=0), unknowns.take(columns, axis=0), products

    def getDiagonal(self, _: PETSc.Mat, diagonal: PETSc.Vec) -> None:
        sums = self._y.array
        sums[:] = 0
        for rows, columns, values in self.at_nodes():
            block, row, column = np.nonzero(rows[:, :, None] == columns[:, None])
            np.add.at(sums, rows[block, row], values[block, row, column])
        self._y.scatter_reverse(la.InsertMode.add)
        diagonal.array_w[:] = self.scale**2 * sums[: len(self.scale)] + self.shift

    def diagonalScale(self, _: PETSc.Mat, left: PETSc.Vec, right: PETSc.Vec) -> None:
        assert np.array_equal(left.array_r, right.array_r, equal_nan=True)
        self.scale, self.shift = self.scale * left.array_r, self.shift * left.array_r**2

    def setDiagonal(self, _: PETSc.Mat, diagonal: PETSc.Vec, adding: bool) -> None:
        assert adding
        self.shift = self.shift + diagonal.array_r

    def duplicate(self, *_: object) -> PETSc.Mat:
        return self.copy().as_petsc()

    def entries(self) -> int:
        return self.broken.domain.comm.allreduce(self.in_cells.size + self.across.size)

    def add_square(self, rows: PETSc.Mat, numbers: NDArray, cells: NDArray, factor: float) -> None:
        """Add a multiple of CᵀC. C's rows come in groups, whose `numbers` lie in those `cells`."""
        unknowns, real = self.broken.unknowns[cells], self.in_cells.dtype
        (count, n, d), group = unknowns.shape, numbers.shape[1]
        # Each row holds all the unknowns of its cell, in the order of their global numbers.
        columns = global_numbers(self.broken.space.dofmap)[unknowns].reshape(count, n * d)
        ranks = columns.argsort().argsort()
        values = rows.getValuesCSR()[2].reshape(-1, n * d)[numbers[:, :, None], ranks[:, None]]
        scale = self.with_ghosts(self.scale)[unknowns]
        to_nodes = self.broken.inverse_directions[cells] / np.where(scale, scale, np.inf)[..., None]
        C = (values.reshape(count, group, n, d).swapaxes(1, 2) @ to_nodes).transpose(0, 2, 3, 1)
        C = np.ascontiguousarray(C, real).reshape(count, group, n * d)
        squares = (factor * C.swapaxes(1, 2) @ C).reshape(count, d, n, d, n)
        while len(cells):  # a cell may have several groups
            _, first = np.unique(cells, return_index=True)
            self.in_cells[cells[first]] += squares[first]
            cells, squares = np.delete(cells, first), np.delete(squares, first, axis=0)


class Kernels:
    def __init__(self, real: np.dtype, dimension: int, nodes: int) -> None:
        source = Path(__file__).with_suffix(".c")
        name = {"f": "float", "d": "double"}[real.char]
        self._library = compile_library(source, real=name, D=dimension, NODES=nodes)

    def call(self, function: str, *arguments: int | NDArray) -> None:
        self._library[function](*map(_as_c, arguments))


kernels = cache(Kernels)


def _as_c(argument: int | NDArray) -> ctypes.c_int | ctypes.c_void_p:
    if isinstance(argument, int):
        return ctypes.c_int(argument)
    assert argument.flags.c_contiguous
    return ctypes.c_void_p(argument.ctypes.data)
