"""A scalar matrix of high degree, assembled by BLAS.

FFCx's kernel has a double loop over the basis for each pair of derivatives, some thirty for a
stabilised transport term. But any integrand is F₀τ + F·∇τ in its test function τ. So FFCx need only
evaluate F₀ and F for each trial function, and one product with the basis's tables does the rest.
"""

from collections import defaultdict
from typing import Any

import basix
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix, create_matrix
from petsc4py import PETSc
from ufl.algorithms import expand_derivatives

from osmostudy.discretisation.domain import Domain
from osmostudy.physics.water import Expr
from osmostudy.runtime.compilation import compile_expression

_CELLS_AT_A_TIME = 16


def suits_dense_kernel(space: fem.FunctionSpace) -> bool:
    return space.mesh.topology.dim == 3 and space.ufl_element().degree >= 4


class DenseKernel:
    """A bilinear form on a Lagrange space. Cell integrals without a rule get `degree`."""

    def __init__(
        self, domain: Domain, space: fem.FunctionSpace, form: ufl.Form, degree: int
    ) -> None:
        self._domain, self._space = domain, space
        form = expand_derivatives(form)
        by_degree: dict[int, Expr] = defaultdict(int)
        for term in form.integrals_by_type("cell"):
            by_degree[term.metadata().get("quadrature_degree", degree)] += term.integrand()
        self._parts = [self._part(form.arguments(), *item) for item in by_degree.items()]
        others = [term for term in form.integrals() if term.integral_type() != "cell"]
        self._others = domain.compile(ufl.Form(others)) if others else None

    def _part(self, arguments: Any, degree: int, integrand: Expr) -> tuple[Any, Any]:
        """Compile F₀ and F, which show when 1 and each coordinate stand for τ."""
        (test, trial), mesh = arguments, self._domain.mesh
        x, alone = ufl.SpatialCoordinate(mesh), ufl.TestFunction(self._space)
        value, *moments = (
            expand_derivatives(ufl.replace(integrand, {test: stand_in, trial: alone}))
            for stand_in in (self._domain.constant(1.0), *x)
        )
        flux = ufl.JacobianInverse(mesh) * (ufl.as_vector(moments) - value * x)
        factors = ufl.as_vector([value, *flux]) * abs(ufl.JacobianDeterminant(mesh))
        points, weights = basix.make_quadrature(mesh.basix_cell(), degree)
        tables = self._space.ufl_element().basix_element.tabulate(1, points)[..., 0]
        weighted = (tables * weights[:, None]).transpose(2, 1, 0).reshape(tables.shape[2], -1)
        return compile_expression(factors, points), weighted

    def new_matrix(self) -> PETSc.Mat:
        u, v = ufl.TrialFunction(self._space), ufl.TestFunction(self._space)
        return self.add_to(create_matrix(self._domain.compile(u * v * self._domain.dx(0))))

    def add_to(self, matrix: PETSc.Mat) -> PETSc.Mat:
        dofs, count = self._space.dofmap.list, self._domain.owned_cells
        for first in range(0, count, _CELLS_AT_A_TIME):
            cells = np.arange(first, min(count, first + _CELLS_AT_A_TIME), dtype=np.int32)
            shape = len(cells), -1, dofs.shape[1]
            blocks = sum(
                tables @ factors.eval(self._domain.mesh, cells).reshape(shape)
                for factors, tables in self._parts
            )
            matrix.setValuesLocalRCV(dofs[cells], dofs[cells], blocks, addv=True)
        return assemble_matrix(matrix, self._others) if self._others else matrix
