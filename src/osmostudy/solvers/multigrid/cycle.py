"""One multigrid cycle for the velocity: a correction in P1 on the same mesh, and then smoothing.

P1 gets algebraic multigrid. Its functions have no jumps, so its Galerkin matrix needs only the
blocks within cells. The smoother is Chebyshev's iteration on block Jacobi, with a block at each
node, as the penalty on jumps couples mainly the unknowns that share one.
"""

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import create_matrix
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.domain import WALLS
from osmostudy.discretisation.essential import boundary_dofs
from osmostudy.discretisation.spaces import function_space, global_numbers, owned_size
from osmostudy.inputs.schemes import Scheme
from osmostudy.meshing.data import Boundary
from osmostudy.runtime.parallel import concatenated
from osmostudy.solvers.blocks import OTHER_PATTERN, configure
from osmostudy.solvers.multigrid.cell_matrix import SPARE_ENTRIES, CellMatrix

_ENTRIES_AT_A_TIME = 2**18


class MultigridCycle:
    def __init__(self, matrix: CellMatrix, smoothing_steps: int) -> None:
        coarse = _CoarseSpace(matrix)
        self._prolongation, galerkin = coarse.prolongation(), coarse.galerkin()
        if matrix.rest:
            galerkin.axpy(1, matrix.rest.ptap(self._prolongation), OTHER_PATTERN)
        self._coarse_x, self._coarse_b = galerkin.createVecs()
        self._coarse = _algebraic_multigrid(galerkin)
        self._smoother = smoother(matrix, smoothing_steps)

    def apply(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._prolongation.multTranspose(b, self._coarse_b)
        self._coarse.apply(self._coarse_b, self._coarse_x)
        self._prolongation.mult(self._coarse_x, x)
        self._smoother.solve(b, x)


class _CoarseSpace:
    """The P1 vectors that vanish on the inlet and the walls, within a matrix's space."""

    def __init__(self, fine: CellMatrix) -> None:
        self._fine, self._domain, points = fine, fine.broken.domain, fine.broken.points
        self._space = function_space(self._domain.mesh, "P1", vector=True)
        self._hats = np.column_stack([1 - points.sum(axis=1), points])  # by node and vertex
        self._hats[np.abs(self._hats) < 1e-12] = 0
        free = fem.Function(self._space).x
        free.array[:] = 1
        free.array[boundary_dofs(self._domain, self._space, Boundary.INLET, *WALLS)] = 0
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

    def galerkin(self) -> PETSc.Mat:
        fine, u, v = self._fine, ufl.TrialFunction(self._space), ufl.TestFunction(self._space)
        matrix = create_matrix(self._domain.compile(ufl.dot(u, v) * self._domain.dx(0)))
        is_free, size = fine.with_ghosts(fine.scale) > 0, fine.broken.unknowns.shape[1:]
        size = size[0] * size[1]
        for first in range(0, len(fine.in_cells), step := _ENTRIES_AT_A_TIME // size**2):
            cells = slice(first, min(first + step, len(fine.in_cells)))
            W, vertices = self._at_nodes(cells, is_free), self._space.dofmap.list[cells]
            transposes = fine.in_cells[cells].reshape(-1, size, size)
            blocks = (transposes @ W).swapaxes(1, 2) @ W
            matrix.setValuesBlockedLocalRCV(vertices, vertices, blocks.reshape(len(W), -1), True)
        matrix.assemble()
        diagonal = matrix.getDiagonal()
        diagonal.array[diagonal.array == 0] = 1
        matrix.setDiagonal(diagonal)
        return matrix

    def _at_nodes(self, cells: slice, is_free: NDArray) -> NDArray:
        """Return each cell's basis functions, with the finer space's fixed unknowns at zero."""
        broken = self._fine.broken
        free = broken.directions[cells] * is_free[broken.unknowns[cells]][:, :, None]
        kept = (free @ broken.inverse_directions[cells]).swapaxes(1, 2)  # component, node, axis
        hats = self._hats[:, :, None] * self._free[self._space.dofmap.list[cells]][:, None]
        values = kept[:, :, :, None] * hats[:, None]
        return values.reshape(len(values), -1, hats[0, 0].size)


def _algebraic_multigrid(matrix: PETSc.Mat) -> PETSc.PC:
    """Return a GAMG cycle, which does as well here as factors, at a linear cost."""
    pc = PETSc.PC().create(matrix.comm)
    pc.setOperators(matrix)
    levels = {"ksp_type": "richardson", "ksp_max_it": 2, "pc_type": "sor"}
    configure(pc, pc_type="gamg", **{f"mg_levels_{key}": value for key, value in levels.items()})
    return pc


def smoothing_steps(scheme: Scheme) -> int:
    """Return the steps, which grow with what P1 misses: higher degrees, and projected jumps."""
    degree = scheme.u.degree
    return max(4, 3 * degree if scheme.projected_jumps else degree + 2)


def smoother(matrix: CellMatrix, steps: int) -> PETSc.KSP:
    """Return a solver that improves a guess by so many steps."""
    ksp = PETSc.KSP().create(matrix.broken.domain.comm)
    ksp.setOperators(matrix.as_petsc())
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(NodalBlocks(matrix))
    ksp.setTolerances(max_it=steps)
    ksp.setInitialGuessNonzero(True)
    lowest = 2 / (steps**2 + 8)  # of the spectrum that is damped, beside its top
    no_test = {"ksp_norm_type": "none", "ksp_convergence_test": "skip"}
    configure(ksp, ksp_type="chebyshev", ksp_chebyshev_esteig=f"0,{lowest},0,1.1", **no_test)
    return ksp


class NodalBlocks:
    """A node's block lives whole on one rank: blocks cut in two need far more iterations."""

    def __init__(self, matrix: CellMatrix) -> None:
        broken, node_map, owned = matrix.broken, matrix.assembler.node_map, len(matrix.scale)
        comm, numbers = broken.domain.comm, global_numbers(broken.space.dofmap)
        node_of = np.zeros(len(numbers), np.int32)
        node_of[broken.unknowns] = global_numbers(node_map, of_nodes=True)[node_map.list, None]
        node_of_all = concatenated(comm, node_of[:owned])

        # The blocks are in the order of their nodes, and each is stored column by column.
        sizes = np.bincount(node_of_all)
        place = np.empty_like(node_of_all)
        place[np.argsort(node_of_all, kind="stable")] = np.arange(len(place))
        within = (place[numbers] - _starts(sizes)[node_of]).astype(np.int32)
        column_start = (_starts(sizes**2)[node_of] + sizes[node_of] * within).astype(np.int32)
        self._sizes = sizes[slice(*node_map.index_map.local_range)].astype(np.int32)

        entries = PETSc.Vec().createMPI((np.sum(self._sizes**2), None), comm=comm)
        scale = matrix.with_ghosts(matrix.scale)
        for rows, columns, values in matrix.at_nodes():
            scaled = scale[rows][:, :, None] * values * scale[columns][:, None]
            in_blocks = within[rows][:, :, None] + column_start[columns][:, None]
            entries.setValues(in_blocks, scaled, True)
        entries.setValues((column_start + within)[:owned], matrix.shift, True)
        if matrix.rest:
            starts, columns, values = matrix.rest.getValuesCSR()
            rows = np.repeat(np.arange(owned), np.diff(starts))
            node = node_of[rows]
            in_blocks = _starts(sizes**2)[node] + sizes[node] * (
                place[columns] - _starts(sizes)[node]
            )
            is_kept = node == node_of_all[columns]
            entries.setValues(
                (in_blocks + within[rows])[is_kept].astype(np.int32), values[is_kept], True
            )
        entries.assemble()
        self._inverses, self._kernels = _inverted(entries.array_r, self._sizes), matrix.kernels
        entries.destroy()

        self._b = PETSc.Vec().createMPI((self._sizes.sum(), None), comm=comm)
        self._x, like = self._b.duplicate(), PETSc.Vec().createMPI((owned, None), comm=comm)
        places = PETSc.IS().createGeneral(place[numbers[:owned]], comm)
        self._scatter = PETSc.Scatter().create(like, None, self._b, places)

    def apply(self, _: PETSc.PC, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """Solve each node's block. PETSc calls this."""
        self._scatter.scatter(b, self._b)
        blocks = len(self._sizes), self._sizes, self._inverses
        self._kernels.call("block_product", *blocks, self._b.array_r, self._x.array_w)
        self._scatter.scatter(self._x, x, mode=PETSc.Scatter.Mode.REVERSE)


def _starts(sizes: NDArray) -> NDArray:
    return np.cumsum(sizes) - sizes


def _inverted(entries: NDArray, sizes: NDArray) -> NDArray:
    inverses, starts = np.zeros(len(entries) + SPARE_ENTRIES, np.float32), _starts(sizes**2)
    for size in np.unique(sizes):
        chosen = starts[sizes == size, None, None] + np.arange(size**2).reshape(size, size)
        inverses[chosen] = np.linalg.inv(entries[chosen])
    return inverses
