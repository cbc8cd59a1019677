"""One multigrid cycle for the velocity: a correction in P1 on the same mesh, and then smoothing.

P1 gets algebraic multigrid. Its functions have no jumps, so its Galerkin matrix needs none of the
terms on those.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import create_matrix
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.flow_conditions import tags_of_given_velocities
from osmostudy.discretisation.interpolation import boundary_dofs
from osmostudy.discretisation.spaces import function_space, global_numbers, owned_size
from osmostudy.discretisation.variables import Variables
from osmostudy.solvers.blocks import configure
from osmostudy.solvers.multigrid.cell_blocks import BlockList, CellBlocks
from osmostudy.solvers.multigrid.cell_matrix import CellMatrix
from osmostudy.solvers.multigrid.smoother import Smoother, smoothing_for

_ENTRIES_AT_A_TIME = 2**18


class MultigridCycle:
    def __init__(self, matrix: CellMatrix, blocks: CellBlocks, f: Variables) -> None:
        """Prepare a cycle for some `blocks`, which are scaled as `matrix` is."""
        coarse = _CoarseSpace(matrix, tags_of_given_velocities(f))
        self._prolongation, galerkin = coarse.prolongation(), coarse.galerkin(blocks)
        self._coarse_x, self._coarse_b = galerkin.createVecs()
        self._coarse = _algebraic_multigrid(galerkin)
        self._smoother = Smoother(matrix, blocks, smoothing_for(f.scheme))

    def apply(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._prolongation.multTranspose(b, self._coarse_b)
        self._coarse.apply(self._coarse_b, self._coarse_x)
        self._prolongation.mult(self._coarse_x, x)
        self._smoother.improve(b, x)


class _CoarseSpace:
    """The P1 vectors that vanish where the velocity is given, within a matrix's space."""

    def __init__(self, fine: CellMatrix, given: Sequence[int]) -> None:
        self._fine, self._domain, points = fine, fine.broken.domain, fine.broken.points
        self._space = function_space(self._domain.mesh, "P1", vector=True)
        self._hats = np.column_stack([1 - points.sum(axis=1), points])  # by node and vertex
        self._hats[np.abs(self._hats) < 1e-12] = 0
        free = fem.Function(self._space).x
        free.array[:] = 1
        free.array[boundary_dofs(self._domain, self._space, *given)] = 0
        free.scatter_forward()
        self._free = free.array.reshape(-1, self._domain.dimension)

    def prolongation(self) -> PETSc.Mat:
        broken, scale, d = self._fine.broken, self._fine.scale, self._domain.dimension
        somewhere = np.zeros(broken.unknowns.max(initial=-1) + 1, int)
        somewhere[broken.unknowns.ravel()] = np.arange(broken.unknowns.size)
        cell, node, unknown = np.unravel_index(somewhere[: len(scale)], broken.unknowns.shape)
        row, corner = np.nonzero(self._hats[node] * scale[:, None])
        cell, node, unknown = cell[row], node[row], unknown[row]
        vertices = self._space.dofmap.list[cell, corner]
        weights = (self._hats[node, corner] / scale[row])[:, None] * self._free[vertices]
        values = weights * broken.inverse_directions[cell, node, unknown]
        columns = global_numbers(self._space.dofmap).reshape(-1, d)[vertices]
        kept = values != 0
        starts = np.r_[0, np.cumsum(np.bincount(row, kept.sum(axis=1), len(scale)))]
        csr = starts.astype(columns.dtype), columns[kept], values[kept]
        sizes = (len(scale), None), (owned_size(self._space), None)
        return PETSc.Mat().createAIJ(sizes, csr=csr, comm=self._domain.comm)

    def galerkin(self, blocks: CellBlocks) -> PETSc.Mat:
        u, v, domain = ufl.TrialFunction(self._space), ufl.TestFunction(self._space), self._domain
        pattern = ufl.dot(u, v) * domain.dx(0)
        spans = any((one.rows != one.columns).any() for one in (blocks.scalar, blocks.dense))
        if domain.comm.allreduce(spans):
            pattern += ufl.dot(ufl.avg(u), ufl.avg(v)) * domain.dS(0)
        matrix, vertices = create_matrix(domain.compile(pattern)), self._space.dofmap.list
        for rows, columns, values in self._restricted(blocks):
            entries = values.reshape(len(rows), -1).astype(float)
            matrix.setValuesBlockedLocalRCV(vertices[rows], vertices[columns], entries, True)
        matrix.assemble()
        diagonal = matrix.getDiagonal()
        diagonal.array[diagonal.array == 0] = 1
        matrix.setDiagonal(diagonal)
        return matrix

    def _restricted(self, blocks: CellBlocks) -> Iterator[BlockList]:
        """Yield the blocks between the cells' P1 functions, row by row."""
        W = self._at_nodes()
        _, d, n, size = W.shape
        flat = W.reshape(-1, d * n, size)
        for rows, columns, values in _in_parts(blocks.scalar):
            tested = (values[:, None] @ W[rows]).reshape(-1, d * n, size)
            yield BlockList(rows, columns, tested.swapaxes(1, 2) @ flat[columns])
        for rows, columns, values in _in_parts(blocks.dense):
            tested = values.reshape(-1, d * n, d * n) @ flat[rows]
            yield BlockList(rows, columns, tested.swapaxes(1, 2) @ flat[columns])
        cells, firsts, counts = np.unique(blocks.constraints.rows, True, return_counts=True)
        for count in np.unique(counts):
            chosen, rows = cells[counts == count], firsts[counts == count, None] + np.arange(count)
            C = blocks.constraints.values[rows].reshape(-1, count, d * n) @ flat[chosen]
            yield BlockList(chosen, chosen, C.swapaxes(1, 2) @ C)

    def _at_nodes(self) -> NDArray:
        """Return each cell's basis functions by component and node. Fixed unknowns are zero."""
        broken, d = self._fine.broken, self._domain.dimension
        is_free = (self._fine.with_ghosts(self._fine.scale) > 0)[broken.unknowns]
        kept = np.tile(np.eye(d, dtype=np.float32), (*is_free.shape[:2], 1, 1))
        held = ~is_free.all(axis=2)
        free = broken.directions[held] * is_free[held][:, None]
        kept[held] = free @ broken.inverse_directions[held]
        hats = self._hats[:, :, None] * self._free[self._space.dofmap.list][:, None]
        values = kept.swapaxes(1, 2)[:, :, :, None] * hats[:, None].astype(np.float32)
        return values.reshape(*values.shape[:3], -1)


def _in_parts(blocks: BlockList) -> Iterator[BlockList]:
    """Yield a list in parts that stay in the processor's cache."""
    step = max(1, _ENTRIES_AT_A_TIME * len(blocks.rows) // max(1, blocks.values.size))
    for first in range(0, len(blocks.rows), step):
        yield BlockList(*(part[first : first + step] for part in blocks))


def _algebraic_multigrid(matrix: PETSc.Mat) -> PETSc.PC:
    """Return a GAMG cycle, which does as well here as factors, at a linear cost."""
    pc = PETSc.PC().create(matrix.comm)
    pc.setOperators(matrix)
    levels = {"ksp_type": "richardson", "ksp_max_it": 2, "pc_type": "sor"}
    configure(pc, pc_type="gamg", **{f"mg_levels_{key}": value for key, value in levels.items()})
    return pc
