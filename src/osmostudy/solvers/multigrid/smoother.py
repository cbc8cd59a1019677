"""The multigrid cycle's smoother: Chebyshev's iteration on block Jacobi, with a block at each node.

The penalty on jumps couples, in the main, the unknowns that share a node. So those are solved for
together.
"""

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.spaces import global_numbers
from osmostudy.inputs.schemes import Scheme
from osmostudy.runtime.parallel import concatenated
from osmostudy.solvers.blocks import configure
from osmostudy.solvers.multigrid.cell_matrix import SPARE_ENTRIES, CellMatrix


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
    configure(
        ksp,
        ksp_type="chebyshev",
        ksp_norm_type="none",
        ksp_convergence_test="skip",
        ksp_chebyshev_esteig=f"0,{lowest},0,1.1",
    )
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
            entries.setValues(
                within[rows][:, :, None] + column_start[columns][:, None], scaled, True
            )
        entries.setValues((column_start + within)[:owned], matrix.shift, True)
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
