"""A bilinear form on a broken space of vectors, as small dense blocks between cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem, la
from numpy.typing import DTypeLike, NDArray

from osmostudy.discretisation.broken import BrokenSpace, ComponentwiseTerms
from osmostudy.solvers.multigrid.kernels import kernel

_NO_CELLS = np.zeros(0, np.int32)


class BlockList(NamedTuple):
    """Blocks of one shape, each stored column by column, in the order of their rows' cells."""

    rows: NDArray = _NO_CELLS
    columns: NDArray = _NO_CELLS
    values: NDArray = np.zeros(0, np.float32)

    def chosen(self, which: NDArray) -> "BlockList":
        return BlockList(*(part[which] for part in self))

    def arguments(self) -> tuple[int | NDArray, ...]:
        """Return the list as the kernels take it."""
        return len(self.rows), *self

    def norms(self) -> NDArray:
        flat = self.values.reshape(len(self.rows), -1 if len(self.rows) else 0)
        return np.sqrt(np.einsum("ki,ki->k", flat, flat))


def _summed(real: DTypeLike, *lists: BlockList) -> BlockList:
    filled = sorted((one for one in lists if len(one.rows)), key=lambda one: -len(one.rows))
    if len(filled) < 2:
        rows, columns, values = filled[0] if filled else BlockList()
        return BlockList(rows, columns, np.ascontiguousarray(values, real))
    keys = [one.rows.astype(np.int64) << 32 | one.columns for one in filled]
    union = np.unique(np.concatenate(keys))
    if len(union) == len(keys[0]):
        values = filled.pop(0).values.astype(real, order="C")
    else:
        values = np.zeros((len(union), *filled[0].values.shape[1:]), real)
    for one, key in zip(filled, keys[-len(filled) :], strict=True):
        values[np.searchsorted(union, key)] += one.values
    return BlockList((union >> 32).astype(np.int32), union.astype(np.int32), values)


class CellBlocks(NamedTuple):
    """A matrix that takes the values at each cell's nodes. It is the sum of its four parts."""

    scalar: BlockList = BlockList()
    """The terms that treat all components alike, for which one component's block serves."""
    jumps: BlockList = BlockList()
    """Scalar terms on interior facets that vanish between continuous fields."""
    dense: BlockList = BlockList()
    constraints: BlockList = BlockList()
    """Rows C within one cell, each of which adds CᵀC."""

    def merged(self, real: DTypeLike) -> "CellBlocks":
        """Return the same matrix in the fewest blocks, with its jumps among the scalar ones."""
        dense, constraints = (_summed(real, one) for one in (self.dense, self.constraints))
        return CellBlocks(_summed(real, self.scalar, self.jumps), BlockList(), dense, constraints)

    def arguments(self) -> Iterator[int | NDArray]:
        """Yield the lists of a merged matrix as the kernels take them."""
        for one in (self.scalar, self.dense, self.constraints):
            yield from one.arguments()

    def entries(self) -> int:
        return sum(one.values.size for one in self)

    def compressed(self, negligible: NDArray) -> "CellBlocks":
        """Make each dense block scalar, if that loses no more than its `negligible` norm."""
        if not len(self.dense.rows):
            return self
        d = self.dense.values.shape[1]
        means = self.dense._replace(values=np.einsum("kajai->kji", self.dense.values) / d)
        is_alike = self.dense.norms() ** 2 - d * means.norms() ** 2 <= negligible**2
        if not is_alike.any():
            return self
        scalar = _summed(means.values.dtype, self.scalar, means.chosen(is_alike))
        return self._replace(scalar=scalar, dense=self.dense.chosen(~is_alike))


def total(real: DTypeLike, *matrices: CellBlocks) -> CellBlocks:
    """Return the sum of some matrices."""
    *square, constraints = zip(*matrices, strict=True)
    rows = [one for one in constraints if len(one.rows)] or [BlockList()]
    joined = BlockList(*map(np.concatenate, zip(*rows, strict=True)))
    in_order = joined.chosen(np.argsort(joined.rows, kind="stable"))
    return CellBlocks(*(_summed(real, *lists) for lists in square), _summed(real, in_order))


class CellForm:
    """A form on a velocity's space, compiled for the broken one.

    It is the sum of any `form`, of terms `in_cells` that treat all components alike, and of such
    terms on the `jumps` across interior facets.
    """

    def __init__(
        self,
        broken: BrokenSpace,
        form: ufl.Form,
        in_cells: ComponentwiseTerms | None = None,
        jumps: ComponentwiseTerms | None = None,
    ) -> None:
        self._broken, form = broken, ufl.algorithms.expand_derivatives(form)
        vectors = ufl.TestFunction(broken.vectors), ufl.TrialFunction(broken.vectors)
        forms = {
            "scalar": in_cells and broken.for_one_component(in_cells),
            "jumps": jumps and broken.for_one_component(jumps),
            "dense": ufl.replace(form, dict(zip(form.arguments(), vectors, strict=False))),
        }
        self._forms = {
            name: broken.domain.compile(one, is_hot=True)
            for name, one in forms.items()
            if one is not None and not one.empty()
        }

    def blocks(self, real: DTypeLike = np.float64) -> CellBlocks:
        """Assemble the form, and keep it in that precision."""
        return CellBlocks(**{name: self._listed(form, real) for name, form in self._forms.items()})

    def _listed(self, form: fem.Form, real: DTypeLike) -> BlockList:
        matrix: la.MatrixCSR = fem.assemble_matrix(form)
        matrix.scatter_reverse()
        n, d = len(self._broken.points), matrix.block_size[0]
        starts = matrix.indptr[: self._broken.domain.owned_cells * n + 1].astype(np.int64)
        lengths = np.diff(starts)[::n]  # which all the rows of a cell share
        rows = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths // n)
        firsts = starts[n * rows] + n * (np.arange(len(rows)) - np.searchsorted(rows, rows))
        values = np.empty((len(rows), *((d, n, d, n) if d > 1 else (n, n))), real)
        arrays = firsts, lengths[rows], matrix.data, values
        kernel("copy_blocks", self._broken, real, len(rows), d, *arrays)()
        return BlockList(rows, matrix.indices[firsts] // n, values)
