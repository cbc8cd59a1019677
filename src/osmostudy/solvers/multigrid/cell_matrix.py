"""The velocity's matrix, kept cell by cell and never assembled.

It is S Pᵀ B P S. P takes the unknowns to each cell's values at its nodes, S scales them, and B is
made of `CellBlocks`. Most terms treat all components alike, so one scalar block serves a pair of
cells. Beside a sparse matrix for BDM, that has a sixth of the entries and no indices.
"""

from copy import copy
from functools import cached_property

import numpy as np
from dolfinx import la
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.broken import BrokenSpace
from osmostudy.discretisation.spaces import global_numbers, global_size, owned_size
from osmostudy.solvers.multigrid.cell_blocks import BlockList, CellBlocks
from osmostudy.solvers.multigrid.kernels import kernel


class CellProduct:
    """The product y += S Pᵀ B P S x, for vectors in any order and in either precision."""

    def __init__(
        self, matrix: "CellMatrix", blocks: CellBlocks, x: la.Vector, unknowns: NDArray
    ) -> None:
        """Take merged `blocks`. `unknowns` says where those of the broken space stand in `x`."""
        self._broken, self._real = broken, real = matrix.broken, x.array.dtype
        self.x, self.y = x, la.vector(x.index_map, x.block_size, real)
        self._is_shared = broken.domain.comm.size > 1
        numbers = np.ascontiguousarray(unknowns.swapaxes(1, 2), np.int32)
        directions = matrix.scaled_directions.astype(real, copy=False)
        self._lists = numbers, directions, *blocks.arguments()
        u = np.zeros(numbers.shape, real)
        self._to_nodes = kernel("to_nodes", broken, real, len(u), numbers, directions, x.array, u)
        self._add = kernel("add_product", broken, real, len(u), *self._lists, u, self.y.array)
        self._ghosts = self.y.array[x.index_map.size_local * x.block_size :]

    def add(self) -> None:
        if self._is_shared:
            self.x.scatter_forward()
        self._to_nodes()
        self._add()
        if self._is_shared:
            self.y.scatter_reverse(la.InsertMode.add)
            self._ghosts[:] = 0

    def add_within(self, groups: NDArray, starts: NDArray, places: NDArray, to: la.Vector) -> None:
        """Add the entry of any two unknowns of one group at `starts[column] + places[row]`."""
        arrays = (a.astype(np.int32) for a in (self._broken.nodes.list, groups, starts, places))
        kernel("add_within_groups", self._broken, self._real, *self._lists, *arrays, to.array)()
        to.scatter_reverse(la.InsertMode.add)


class CellMatrix:
    """The context of a PETSc matrix, which calls the methods that bear its names."""

    def __init__(self, broken: BrokenSpace, constant: CellBlocks) -> None:
        self.broken, size = broken, owned_size(broken.space)
        self.parts = {"constant": constant}
        """The terms whose sum it is, by name. Each keeps its own precision."""
        self.scale, self.shift = np.ones(size), np.zeros(size)
        """The diagonal of S, and what is added to the matrix's."""
        self._products: dict[str, CellProduct] = {}

    def as_petsc(self) -> PETSc.Mat:
        size = owned_size(self.broken.space), global_size(self.broken.space)
        return PETSc.Mat().createPython((size, size), self, self.broken.domain.comm).setUp()

    def set_part(self, name: str, blocks: CellBlocks) -> None:
        self.parts[name] = blocks
        self._products.pop(name, None)

    def _vector(self, real: np.dtype | type = np.float64) -> la.Vector:
        dofmap = self.broken.space.dofmap
        return la.vector(dofmap.index_map, dofmap.bs, real)

    def with_ghosts(self, owned: NDArray) -> NDArray:
        vector = self._vector()
        vector.array[: len(owned)] = owned
        vector.scatter_forward()
        return vector.array

    @cached_property
    def scaled_directions(self) -> NDArray:
        """Return P S by cell, component, unknown and node."""
        scale = self.with_ghosts(self.scale)[self.broken.unknowns]
        scaled = self.broken.directions * scale[:, :, None]
        return np.ascontiguousarray(scaled.transpose(0, 2, 3, 1))

    def _product(self, name: str) -> CellProduct:
        if name not in self._products:
            real = np.result_type(*(one.values for one in self.parts[name]))
            blocks, x = self.parts[name].merged(real), self._vector(real)
            self._products[name] = CellProduct(self, blocks, x, self.broken.unknowns)
        return self._products[name]

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        given, owned = x.array_r, slice(len(self.scale))
        result = np.multiply(self.shift, given, y.array_w)
        for product in map(self._product, self.parts):
            product.x.array[owned], product.y.array[:] = given, 0
            product.add()
            result += product.y.array[owned]

    def getDiagonal(self, _: PETSc.Mat, diagonal: PETSc.Vec) -> None:
        [name], sums = self.parts, self._vector()
        each = np.arange(len(sums.array))
        self._product(name).add_within(each, each, 0 * each, sums)
        diagonal.array_w[:] = sums.array[: len(self.scale)] + self.shift

    def diagonalScale(self, _: PETSc.Mat, left: PETSc.Vec, right: PETSc.Vec) -> None:
        assert np.array_equal(left.array_r, right.array_r, equal_nan=True)
        self.scale, self.shift = self.scale * left.array_r, self.shift * left.array_r**2
        vars(self).pop("scaled_directions", None)
        self._products = {}

    def setDiagonal(self, _: PETSc.Mat, diagonal: PETSc.Vec, adding: bool) -> None:
        assert adding
        self.shift = self.shift + diagonal.array_r

    def duplicate(self, *_: object) -> PETSc.Mat:
        other = copy(self)
        other.parts, other._products = dict(self.parts), dict(self._products)
        return other.as_petsc()

    def entries(self) -> int:
        return self.broken.domain.comm.allreduce(sum(p.entries() for p in self.parts.values()))

    def square(self, C: PETSc.Mat, numbers: NDArray, cells: NDArray, factor: float) -> CellBlocks:
        """Return a multiple of CᵀC. C's rows have those `numbers`, a group for each cell."""
        unknowns = self.broken.unknowns[cells]
        (count, n, d), group = unknowns.shape, numbers.shape[1]
        # Each row holds all the unknowns of its cell, in the order of their global numbers.
        columns = global_numbers(self.broken.space.dofmap)[unknowns].reshape(count, n * d)
        ranks = columns.argsort().argsort()
        values = C.getValuesCSR()[2].reshape(-1, n * d)[numbers[:, :, None], ranks[:, None]]
        scale = self.with_ghosts(self.scale)[unknowns]
        to_nodes = self.broken.inverse_directions[cells] / np.where(scale, scale, np.inf)[..., None]
        rows = (values.reshape(count, group, n, d).swapaxes(1, 2) @ to_nodes).transpose(0, 2, 3, 1)
        within = np.repeat(cells, group).astype(np.int32)
        rows = (factor**0.5 * rows).astype(np.float32).reshape(-1, d, n)
        return CellBlocks(constraints=BlockList(within, within, rows))
