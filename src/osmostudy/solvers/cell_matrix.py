"""The velocity's matrix, kept cell by cell and never assembled.

It is S Pᵀ(D + K ⊗ I)P S. P takes the unknowns to each cell's values at its nodes, and S scales
them. D has a dense block for each cell. K holds the terms on interior facets, which treat all
components alike, so one scalar block serves a pair of cells. Beside a sparse matrix for BDM, this
has a third of the entries and no indices.
"""

from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import ufl
from dolfinx import fem, la
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.broken import BrokenSpace
from osmostudy.discretisation.spaces import global_numbers, global_size, owned_size
from osmostudy.physics.water import Expr
from osmostudy.solvers.dense_blocks import kernels

type FacetTerms = Callable[[Expr, Expr], ufl.Form]


class CellForm(NamedTuple):
    in_cells: fem.Form
    on_facets: fem.Form | None


class CellAssembler:
    """Gets the blocks from DOLFINx, whose matrix on a broken space is those blocks in rows."""

    def __init__(self, broken: BrokenSpace) -> None:
        self.broken, self._vectors = broken, broken.vectors()
        self.cells, self.nodes = broken.domain.owned_cells, len(broken.points)
        self.neighbours = np.zeros((self.cells, 0), np.int32)
        """The cells that each is coupled with by K, itself too. It repeats itself as filling."""
        self._in_cells = self._on_facets = None

    def compile(self, form: ufl.Form, on_facets: FacetTerms | None) -> CellForm:
        """`on_facets` gives the terms that stand for those of `form` on interior facets."""
        domain, scalars = self.broken.domain, self.broken.scalars
        form = ufl.algorithms.expand_derivatives(form)
        inner = ufl.Form([t for t in form.integrals() if t.integral_type() != "interior_facet"])
        broken = ufl.TestFunction(self._vectors), ufl.TrialFunction(self._vectors)
        inner = ufl.replace(inner, dict(zip(form.arguments(), broken, strict=True)))
        u, v = (ufl.as_vector([of(scalars)]) for of in (ufl.TrialFunction, ufl.TestFunction))
        return CellForm(domain.compile(inner), on_facets and domain.compile(on_facets(u, v)))

    def own_blocks(self, form: CellForm) -> NDArray:
        """By cell, the column's component and node, and the row's. Valid until the next call."""
        self._in_cells = _assembled(self._in_cells, form.in_cells)
        n, d = self.nodes, self.broken.domain.dimension
        blocks = self._in_cells.data[: self.cells * (n * d) ** 2].reshape(-1, n, n, d, d)
        return blocks.transpose(0, 4, 2, 3, 1)

    def blocks_across(self, form: CellForm) -> NDArray:
        """By cell, neighbour, column and row."""
        if form.on_facets is None:
            return np.zeros((self.cells, 0, self.nodes, self.nodes))
        self._on_facets = _assembled(self._on_facets, form.on_facets)
        self._on_facets.scatter_reverse()
        n, slots = self.nodes, np.arange(self.broken.domain.dimension + 2)
        starts = self._on_facets.indptr[: self.cells * n + 1]
        is_filled = slots * n < np.diff(starts)[::n, None]
        firsts = starts[:-1].reshape(-1, 1, n) + (slots * n * is_filled)[..., None]
        self.neighbours = self._on_facets.indices[firsts[..., 0]] // n
        rows = np.lib.stride_tricks.sliding_window_view(self._on_facets.data, n)[firsts]
        rows[~is_filled] = 0
        return np.ascontiguousarray(rows.swapaxes(2, 3))

    @cached_property
    def node_map(self) -> fem.DofMap:
        return self.broken.nodes()

    @cached_property
    def coinciding(self) -> tuple[NDArray, ...]:
        """The entries of K whose row and column lie at the same point."""
        nodes = self.node_map.list
        return np.nonzero(nodes[self.neighbours][..., None] == nodes[: self.cells, None, None])


def _assembled(matrix: la.MatrixCSR | None, form: fem.Form) -> la.MatrixCSR:
    if matrix is None:
        return fem.assemble_matrix(form)
    matrix.data[:] = 0
    return fem.assemble_matrix(matrix, form)


class CellMatrix:
    """The context of a PETSc matrix, which calls the methods that bear its names."""

    def __init__(self, assembler: CellAssembler, form: CellForm) -> None:
        self.assembler, self.broken = assembler, assembler.broken
        self.own = np.ascontiguousarray(assembler.own_blocks(form))
        self.across = assembler.blocks_across(form)
        space = self.broken.space
        self.scale, self.shift = np.ones(owned_size(space)), np.zeros(owned_size(space))
        """S; and what is added to the diagonal."""
        self._x, self._y = (la.vector(space.dofmap.index_map, space.dofmap.bs) for _ in range(2))
        self._prepare()

    def _prepare(self) -> None:
        real, (cells, n, d) = self.own.dtype, self.broken.unknowns.shape
        self.kernels = kernels(real, d, n)
        self._directions = np.ascontiguousarray(self.broken.directions, real)
        self._at_nodes = np.zeros((cells, d, n), real)

    def copy(self, real: type = np.float64) -> Self:
        other = copy(self)
        other.own, other.across = self.own.astype(real), self.across.astype(real)
        other._prepare()
        return other

    def as_petsc(self) -> PETSc.Mat:
        size = owned_size(self.broken.space), global_size(self.broken.space)
        return PETSc.Mat().createPython((size, size), self, self.broken.domain.comm).setUp()

    def set_to_sum(self, other: Self, form: CellForm | None) -> None:
        if form is None:
            self.own[:], self.across[:] = other.own, other.across
        else:
            np.add(other.own, self.assembler.own_blocks(form), self.own)
            np.add(other.across, self.assembler.blocks_across(form), self.across)

    def with_ghosts(self, owned: NDArray) -> NDArray:
        """Valid until the next product."""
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
        blocks = self.own, self.assembler.neighbours, self.across
        self.kernels.call("add_product", *self.across.shape[:2], *nodes, *blocks, u, sums)
        self._y.scatter_reverse(la.InsertMode.add)
        result = np.multiply(self.shift, given, y.array_w)
        result += np.multiply(self.scale, sums[:count], sums[:count])

    def at_nodes(self) -> Iterator[tuple[NDArray, NDArray, NDArray]]:
        """What this rank adds to Pᵀ(D + K ⊗ I)P among the unknowns of each node.

        Those are d×d blocks, which come with the local numbers of their rows and columns.
        """
        unknowns, Q = self.broken.unknowns, self._directions
        count, d = len(self.own), unknowns.shape[2]
        own, Q_own = unknowns[:count].reshape(-1, d), Q[:count].reshape(-1, d, d)
        diagonal = np.einsum("cbiai->ciab", self.own).reshape(-1, d, d)
        yield own, own, Q_own.swapaxes(1, 2) @ diagonal @ Q_own
        cell, slot, j, i = self.assembler.coinciding
        other = self.assembler.neighbours[cell, slot]
        weights = self.across[cell, slot, j, i][:, None, None]
        yield (
            unknowns[cell, i],
            unknowns[other, j],
            Q[cell, i].swapaxes(1, 2) @ Q[other, j] * weights,
        )

    def getDiagonal(self, _: PETSc.Mat, diagonal: PETSc.Vec) -> None:
        sums = self._y.array
        sums[:] = 0
        for rows, columns, values in self.at_nodes():
            block, row, column = np.nonzero(rows[:, :, None] == columns[:, None])
            sums += np.bincount(rows[block, row], values[block, row, column], len(sums))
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
        return self.broken.domain.comm.allreduce(self.own.size + self.across.size)

    def add_square(self, rows: PETSc.Mat, numbers: NDArray, cells: NDArray, factor: float) -> None:
        """Add a multiple of CᵀC. C's rows come in groups, whose `numbers` lie in those `cells`."""
        unknowns, real = self.broken.unknowns[cells], self.own.dtype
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
            self.own[cells[first]] += squares[first]
            cells, squares = np.delete(cells, first), np.delete(squares, first, axis=0)
