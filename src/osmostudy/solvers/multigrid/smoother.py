"""Chebyshev's iteration on block Jacobi, in single precision.

There is a block at each node, as the penalty on jumps couples mainly the unknowns that share one.
The vectors are in the order of those blocks, and a block lives whole on one rank: blocks cut in
two need far more iterations.
"""

from typing import NamedTuple

import numpy as np
from dolfinx import common, la
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.spaces import global_numbers
from osmostudy.inputs.schemes import Scheme
from osmostudy.runtime.parallel import concatenated
from osmostudy.solvers.multigrid.cell_blocks import CellBlocks
from osmostudy.solvers.multigrid.cell_matrix import CellMatrix, CellProduct
from osmostudy.solvers.multigrid.kernels import SPARE_ENTRIES, kernel

_ARNOLDI_STEPS, _MARGIN = 10, 1.1  # for the top of the spectrum
_NEGLIGIBLE = 0.01  # of a cell's viscous block


class Smoothing(NamedTuple):
    steps: int
    lowest: float
    """The share of the largest eigenvalue above which the steps damp."""


def smoothing_for(scheme: Scheme) -> Smoothing:
    """Return the smoothing. It grows with what P1 misses: higher degrees, and projected jumps."""
    degree = scheme.u.degree
    if scheme.projected_jumps and degree == 2:
        return Smoothing(5, 0.12)  # which suits its light augmentation
    steps = max(6, 4 * degree) if scheme.projected_jumps else max(4, degree + 2)
    return Smoothing(steps, 2 / (steps**2 + 8))


class Smoother:
    def __init__(self, matrix: CellMatrix, blocks: CellBlocks, smoothing: Smoothing) -> None:
        """Prepare the steps for some `blocks` that are scaled as `matrix` is."""
        broken, nodes, owned = matrix.broken, matrix.broken.nodes, len(matrix.scale)
        self._comm, numbers = broken.domain.comm, global_numbers(broken.space.dofmap)
        node_of, listed = np.zeros(len(numbers), np.int32), global_numbers(nodes, of_nodes=True)
        node_of[broken.unknowns] = nodes.list[..., None]
        node_of_all = concatenated(self._comm, listed[node_of[:owned]])
        all_sizes, place = np.bincount(node_of_all), np.empty_like(node_of_all)
        place[np.argsort(node_of_all, kind="stable")] = np.arange(len(place))
        within = place[numbers] - _starts(all_sizes)[listed[node_of]]
        sizes = all_sizes[listed].astype(np.int32)

        x = _by_nodes(nodes.index_map, all_sizes)
        unknowns = (_starts(sizes)[node_of] + within)[broken.unknowns]
        in_cells = matrix.parts["constant"].scalar
        viscous = np.bincount(in_cells.rows, in_cells.norms(), len(unknowns))
        blocks = blocks.compressed(_NEGLIGIBLE * viscous[blocks.dense.rows]).merged(np.float32)
        self._product = CellProduct(matrix, blocks, x, unknowns)
        self._size = x.index_map.size_local
        self._ordered = PETSc.Vec().createMPI((self._size, None), comm=self._comm)
        given = PETSc.Vec().createWithArray(matrix.shift, (owned, None), comm=self._comm)
        places = PETSc.IS().createGeneral(place[numbers[:owned]], self._comm)
        self._scatter = PETSc.Scatter().create(given, None, self._ordered, places)
        self._b, self._step, shift = np.zeros((3, self._size), np.float32)
        shift[:] = self._in_order(given)

        mine = sizes[: nodes.index_map.size_local]
        inverses = np.pad(
            self._nodal_blocks(nodes.index_map, all_sizes, sizes, shift), (0, SPARE_ENTRIES)
        )
        kernel("invert", broken, np.float32, len(mine), mine, inverses)()
        self._weights = np.zeros(2, np.float32)
        vectors = shift, self._b, self._product.y.array, self._step, x.array
        arguments = len(mine), mine, inverses, self._weights, *vectors
        self._relax = kernel("relax", broken, np.float32, *arguments)
        top, (steps, lowest) = self._largest_eigenvalue(), smoothing
        self._all_weights = _chebyshev_weights(lowest * top, _MARGIN * top, steps)

    def improve(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        guess = self._product.x.array[: self._size]
        self._b[:] = self._in_order(b)
        guess[:] = self._in_order(x)
        for weights in self._all_weights:
            self._take_a_step(weights)
        self._ordered.array_w[:] = guess
        self._scatter.scatter(self._ordered, x, mode=PETSc.Scatter.Mode.REVERSE)

    def _take_a_step(self, weights: tuple[float, float]) -> None:
        self._weights[:] = weights
        self._product.add()
        self._relax()

    def _in_order(self, vector: PETSc.Vec) -> NDArray:
        self._scatter.scatter(vector, self._ordered)
        return self._ordered.array_r

    def _nodal_blocks(
        self, nodes: common.IndexMap, all_sizes: NDArray, sizes: NDArray, shift: NDArray
    ) -> NDArray:
        """Return the blocks of this rank's nodes, one after another."""
        entries = _by_nodes(nodes, all_sizes**2)
        node = np.repeat(np.arange(len(sizes)), sizes)
        within = _within(sizes)
        starts = _starts(sizes**2)[node] + sizes[node] * within
        entries.array[(starts + within)[: self._size]] = shift
        self._product.add_within(node, starts, within, entries)
        return entries.array[: entries.index_map.size_local]

    def _largest_eigenvalue(self) -> float:
        """Estimate that of the block Jacobi's product with the matrix, by Arnoldi's method."""
        basis = np.zeros((_ARNOLDI_STEPS + 1, self._size), np.float32)
        hessenberg = np.zeros((_ARNOLDI_STEPS + 1, _ARNOLDI_STEPS))
        basis[0] = np.random.default_rng(self._comm.rank).standard_normal(self._size, np.float32)
        basis[0] /= self._comm.allreduce(basis[0] @ basis[0]) ** 0.5
        for k in range(_ARNOLDI_STEPS):
            self._product.x.array[: self._size] = basis[k]
            self._take_a_step((0, -1))
            hessenberg[:, k] = self._comm.allreduce(basis @ self._step)
            rest = self._step - hessenberg[:, k].astype(np.float32) @ basis
            hessenberg[k + 1, k] = norm = self._comm.allreduce(rest @ rest) ** 0.5
            if not norm > 1e-4:  # a tiny mesh has no more directions
                break
            basis[k + 1] = rest / norm
        return float(np.abs(np.linalg.eigvals(np.nan_to_num(hessenberg[:-1]))).max()) or 1.0


def _chebyshev_weights(lowest: float, highest: float, steps: int) -> list[tuple[float, float]]:
    """Return each step's weights of the step before and of the residual, to damp that interval."""
    middle, radius = (highest + lowest) / 2, (highest - lowest) / 2
    weights, ratio = [(0.0, 1 / middle)], radius / middle
    for _ in range(steps - 1):
        before, ratio = ratio, 1 / (2 * middle / radius - ratio)
        weights.append((ratio * before, 2 * ratio / radius))
    return weights


def _starts(sizes: NDArray) -> NDArray:
    return np.cumsum(sizes) - sizes


def _within(sizes: NDArray) -> NDArray:
    """Return each entry's place in its own run, for runs of those sizes."""
    return np.arange(sizes.sum()) - np.repeat(_starts(sizes), sizes)


def _by_nodes(nodes: common.IndexMap, lengths: NDArray) -> la.Vector:
    """Return a vector with a run of entries for each node. `lengths` has those of all ranks."""
    counts = lengths[nodes.ghosts]
    ghosts = np.repeat(_starts(lengths)[nodes.ghosts], counts) + _within(counts)
    size, owners = int(lengths[slice(*nodes.local_range)].sum()), np.repeat(nodes.owners, counts)
    return la.vector(common.IndexMap(nodes.comm, size, ghosts, owners, 0), 1, np.float32)
