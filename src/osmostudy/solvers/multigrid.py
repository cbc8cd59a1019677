"""One multigrid cycle for the velocity, through continuous spaces on the same mesh.

A smoother damps the jumps of a discontinuous velocity, and the continuous space of the same degree
holds what is left. Coarser levels lower the degree to P1, which gets algebraic multigrid.
"""

from typing import NamedTuple

import numpy as np
from dolfinx import fem
from dolfinx.fem.petsc import interpolation_matrix
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.domain import WALLS
from osmostudy.discretisation.essential import boundary_dofs
from osmostudy.discretisation.spaces import U, function_space
from osmostudy.meshing.data import Boundary
from osmostudy.solvers.blocks import without_zeros
from osmostudy.solvers.smoother import NodalSmoother, SymmetricSmoother
from osmostudy.solvers.system import System


class Hierarchy(NamedTuple):
    prolongations: list[PETSc.Mat]
    """From each continuous space to the next finer space, finest first."""
    nodes: NDArray
    """For each owned velocity unknown, the first continuous space's node that it lies at."""
    node_range: tuple[int, int]
    """The nodes that this rank owns."""


class Cycle:
    """The Galerkin coarse correction, then one smoothing step."""

    def __init__(
        self,
        matrix: PETSc.Mat,
        prolongations: list[PETSc.Mat],
        smoother: NodalSmoother | SymmetricSmoother,
    ) -> None:
        self._prolongation, self._smoother = prolongations[0], smoother
        # The facet terms cancel for continuous functions, which halves the pattern.
        coarse = without_zeros(matrix.ptap(self._prolongation), unit_empty_rows=True)
        coarse.setBlockSize(self._prolongation.getBlockSizes()[1])
        self._coarse_x, self._coarse_b = coarse.createVecs()
        if prolongations[1:]:
            self._coarse = Cycle(coarse, prolongations[1:], SymmetricSmoother(coarse))
        else:
            self._coarse = _algebraic_multigrid(coarse)

    def apply(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        self._prolongation.multTranspose(b, self._coarse_b)
        self._coarse.apply(self._coarse_b, self._coarse_x)
        self._prolongation.mult(self._coarse_x, x)
        self._smoother.improve(b, x)


def hierarchy(system: System) -> Hierarchy:
    domain, top = system.setting.domain, system.setting.velocity_degree
    degrees = range(top - system.setting.scheme.u.is_lagrange, 0, -1)
    coarser = [function_space(domain.mesh, f"P{degree}", vector=True) for degree in degrees]
    matrices = list(map(_interpolation, coarser, [system.spaces.u, *coarser]))
    starts, columns, _ = matrices[0].getValuesCSR()
    nodes = columns[np.minimum(starts[:-1], len(columns) - 1)] // domain.dimension

    rows = system.part(system.scale, U).copy()
    rows.reciprocal()  # zeros stay zero
    for matrix, space in zip(matrices, coarser, strict=True):
        free = matrix.createVecRight()
        free.set(1)
        free.array[boundary_dofs(domain, space, Boundary.INLET, *WALLS).ravel()] = 0
        matrix.diagonalScale(rows, free)
        rows = free
    return Hierarchy(matrices, nodes, coarser[0].dofmap.index_map.local_range)


def _interpolation(coarse: fem.FunctionSpace, fine: fem.FunctionSpace) -> PETSc.Mat:
    matrix = interpolation_matrix(coarse, fine)
    matrix.assemble()
    sparse = without_zeros(matrix)
    sparse.setBlockSizes(1, coarse.dofmap.bs)
    return sparse


def _algebraic_multigrid(matrix: PETSc.Mat) -> PETSc.PC:
    """As good here as a factorisation, and its cost stays linear."""
    pc, options = PETSc.PC().create(matrix.comm), PETSc.Options("osmostudy_coarse_")
    settings = {"ksp_type": "richardson", "ksp_max_it": 2, "pc_type": "sor"}
    for name, value in settings.items():
        options[f"mg_levels_{name}"] = value
    pc.setOptionsPrefix(options.prefix)
    pc.setOperators(matrix)
    pc.setType("gamg")
    pc.setFromOptions()
    pc.setUp()
    for name in settings:
        del options[f"mg_levels_{name}"]
    return pc
