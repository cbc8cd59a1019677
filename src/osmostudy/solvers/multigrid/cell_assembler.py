"""The dense blocks of a `CellMatrix`, from a form."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem, la
from numpy.typing import NDArray

from osmostudy.discretisation.broken import BrokenSpace
from osmostudy.physics.water import Expr

type FacetTerms = Callable[[Expr, Expr], ufl.Form]


class CellForm(NamedTuple):
    in_cells: fem.Form
    on_facets: fem.Form | None


class CellAssembler:
    """An assembler that uses DOLFINx's matrix on a broken space, whose rows are those blocks."""

    def __init__(self, broken: BrokenSpace) -> None:
        self.broken, self._vectors = broken, broken.vectors()
        self.cells, self.nodes = broken.domain.owned_cells, len(broken.points)
        self.neighbours = np.zeros((self.cells, 0), np.int32)
        """The cells that each is coupled with by K, itself too. It repeats itself as filling."""
        self._in_cells: la.MatrixCSR | None = None
        self._on_facets: la.MatrixCSR | None = None

    def compile(self, form: ufl.Form, on_facets: FacetTerms | None) -> CellForm:
        """Compile a form, with `on_facets` standing for its terms on interior facets."""
        domain, scalars = self.broken.domain, self.broken.scalars
        form = ufl.algorithms.expand_derivatives(form)
        inner = ufl.Form([t for t in form.integrals() if t.integral_type() != "interior_facet"])
        broken = ufl.TestFunction(self._vectors), ufl.TrialFunction(self._vectors)
        inner = ufl.replace(inner, dict(zip(form.arguments(), broken, strict=True)))
        u, v = (ufl.as_vector([of(scalars)]) for of in (ufl.TrialFunction, ufl.TestFunction))
        return CellForm(domain.compile(inner), on_facets and domain.compile(on_facets(u, v)))

    def blocks_in_cells(self, form: CellForm) -> NDArray:
        """Return D by cell, column and row, each by component and node. The next call reuses it."""
        self._in_cells = _assembled(self._in_cells, form.in_cells)
        n, d = self.nodes, self.broken.domain.dimension
        blocks = self._in_cells.data[: self.cells * (n * d) ** 2].reshape(-1, n, n, d, d)
        return blocks.transpose(0, 4, 2, 3, 1)

    def blocks_across(self, form: CellForm) -> NDArray:
        """Return K by cell, neighbour, column and row."""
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
    def coinciding(self) -> NDArray:
        """Return the places in K of the entries whose row and column lie at the same point."""
        nodes = self.node_map.list
        return np.flatnonzero(nodes[self.neighbours][..., None] == nodes[: self.cells, None, None])


def _assembled(matrix: la.MatrixCSR | None, form: fem.Form) -> la.MatrixCSR:
    if matrix is None:
        return fem.assemble_matrix(form)
    matrix.data[:] = 0
    return fem.assemble_matrix(matrix, form)
