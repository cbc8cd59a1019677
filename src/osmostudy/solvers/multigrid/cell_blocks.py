"""A bilinear form on a broken space of vectors, as small dense blocks between cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

_NO_CELLS = np.zeros(0, np.int32)


def pair_keys(rows: NDArray, columns: NDArray) -> NDArray:
    """Return a number for each pair of cells, which sorts the pairs by their rows."""
    return rows.astype(np.int64) << 32 | columns


class BlockList(NamedTuple):
    """Blocks of one shape, each stored column by column, in the order of their rows' cells."""

    rows: NDArray = _NO_CELLS
    columns: NDArray = _NO_CELLS
    values: NDArray = np.zeros(0, np.float32)

    @classmethod
    def at(cls, keys: NDArray, values: NDArray) -> "BlockList":
        """Return the list for some sorted `pair_keys`."""
        return cls((keys >> 32).astype(np.int32), keys.astype(np.int32), values)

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
    keys = [pair_keys(one.rows, one.columns) for one in filled]
    union = np.unique(np.concatenate(keys))
    if len(union) == len(keys[0]):
        values = filled.pop(0).values.astype(real, order="C")
    else:
        values = np.zeros((len(union), *filled[0].values.shape[1:]), real)
    for one, key in zip(filled, keys[-len(filled) :], strict=True):
        values[np.searchsorted(union, key)] += one.values
    return BlockList.at(union, values)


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
    scalar, jumps, dense = (_summed(real, *lists) for lists in square)
    return CellBlocks(scalar, jumps, dense, _summed(real, in_order))
