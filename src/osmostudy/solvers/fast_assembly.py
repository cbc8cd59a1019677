"""Two matrices that are assembled faster than DOLFINx would, with the same entries.

A BDM matrix of terms that treat each component alike is Pᵀ(A ⊗ I)P, where P includes BDM in the
discontinuous vectors. The scalar A has a ninth of the entries in 3D, and needs no Piola map.

In a scalar matrix of high degree, FFCx loops twice over the basis for each pair of derivatives. But
any integrand is F₀τ + F·∇τ in its test function τ. So FFCx need only evaluate F₀ and F for each
trial function, and one product with the basis's tables does the rest.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import basix
import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.fem.petsc import assemble_matrix, create_matrix
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl.algorithms import expand_derivatives

from osmostudy.discretisation.broken import BrokenSpace, ComponentwiseTerms
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import global_numbers, owned_size
from osmostudy.physics.water import Expr
from osmostudy.runtime.compilation import compile_expression

_CELLS_AT_A_TIME = 16


def assemble_componentwise(broken: BrokenSpace, terms: ComponentwiseTerms) -> PETSc.Mat:
    """Assemble terms with a facet integral, in a pattern that holds other forms on BDM too."""
    domain = broken.domain
    scalar = domain.matrix(broken.for_one_component(terms))
    parts = _for_each_component(scalar, domain.dimension), _inclusion(broken)
    product = parts[0].ptap(parts[1])
    matrix = product.duplicate(copy=True)  # without the product's workspace
    for spent in (scalar, *parts, product):
        spent.destroy()
    to_global = PETSc.LGMap().create(global_numbers(broken.space.dofmap), comm=domain.comm)
    matrix.setLGMap(to_global, to_global)
    return matrix


def _for_each_component(scalar: PETSc.Mat, d: int) -> PETSc.Mat:
    starts, columns, values = scalar.getValuesCSR()
    lengths = np.repeat(np.diff(starts), d)
    ends = np.r_[0, np.cumsum(lengths)].astype(starts.dtype)
    shifts = np.repeat(ends[:-1] - np.repeat(starts[:-1], d), lengths)
    source = np.arange(ends[-1], dtype=starts.dtype) - shifts
    component = np.repeat(np.resize(np.arange(d, dtype=starts.dtype), len(lengths)), lengths)
    sizes = [(d * local, d * whole) for local, whole in scalar.getSizes()]
    csr = ends, d * columns[source] + component, values[source]
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=scalar.comm)


def _inclusion(broken: BrokenSpace) -> PETSc.Mat:
    """Return P, with whole d×d blocks, zeros too, so that the product has the whole pattern."""
    values = broken.directions[: broken.domain.owned_cells]
    numbers = global_numbers(broken.space.dofmap)[broken.unknowns[: len(values)]]
    columns, d = np.broadcast_to(numbers[:, :, None], values.shape), broken.domain.dimension
    csr = np.arange(0, values.size + 1, d, dtype=numbers.dtype), columns.ravel(), values.ravel()
    sizes = (values.size // d, None), (owned_size(broken.space), None)
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=broken.domain.comm)


def suits_dense_kernel(space: fem.FunctionSpace) -> bool:
    return space.mesh.topology.dim == 3 and space.ufl_element().degree >= 4


class DenseKernel:
    """A bilinear form on a Lagrange space, whose cell integrals state their quadrature."""

    def __init__(self, domain: Domain, space: fem.FunctionSpace, form: ufl.Form) -> None:
        self._domain, self._space = domain, space
        form = expand_derivatives(domain.with_sizes(form))
        by_degree: dict[int, Expr] = defaultdict(int)
        for term in form.integrals_by_type("cell"):
            by_degree[term.metadata()["quadrature_degree"]] += term.integrand()
        self._parts = [self._part(form.arguments(), *item) for item in by_degree.items()]
        others = [term for term in form.integrals() if term.integral_type() != "cell"]
        self._others = domain.compile(ufl.Form(others)) if others else None

    def _part(self, arguments: Any, degree: int, integrand: Expr) -> tuple[Any, Any]:
        """Compile F₀ and F, which show when 1 and each coordinate stand for τ."""
        (test, trial), mesh = arguments, self._domain.mesh
        x, alone = ufl.SpatialCoordinate(mesh), ufl.TestFunction(self._space)
        tested = ({test: tau, trial: alone} for tau in (self._domain.constant(1.0), *x))
        value, *moments = (expand_derivatives(ufl.replace(integrand, one)) for one in tested)
        flux = ufl.JacobianInverse(mesh) * (ufl.as_vector(moments) - value * x)
        factors = ufl.as_vector([value, *flux]) * abs(ufl.JacobianDeterminant(mesh))
        points, weights = basix.make_quadrature(mesh.basix_cell(), degree)
        tables = self._space.ufl_element().basix_element.tabulate(1, points)[..., 0]
        weighted = (tables * weights[:, None]).transpose(2, 1, 0).reshape(tables.shape[2], -1)
        return compile_expression(factors, points), weighted

    def pattern(self) -> PETSc.Mat:
        """Return a matrix with room for the form, which is yet to be assembled."""
        u, v = ufl.TrialFunction(self._space), ufl.TestFunction(self._space)
        return create_matrix(self._domain.compile(u * v * self._domain.dx(0)))

    def add_to(self, matrix: PETSc.Mat) -> PETSc.Mat:
        for dofs, factors in self._by_some_cells():
            blocks = sum(table @ values for table, values in factors)
            matrix.setValuesLocalRCV(dofs, dofs, blocks, addv=True)
        return assemble_matrix(matrix, self._others) if self._others else matrix

    def diagonal(self) -> NDArray:
        """Return this rank's part of the diagonal of the cell integrals."""
        sums = fem.Function(self._space).x
        for dofs, factors in self._by_some_cells():
            np.add.at(sums.array, dofs, sum(np.einsum("iq,cqi->ci", *pair) for pair in factors))
        sums.scatter_reverse(la.InsertMode.add)
        return sums.array[: owned_size(self._space)]

    def _by_some_cells(self) -> Iterator[tuple[NDArray, list[tuple[NDArray, NDArray]]]]:
        """Yield some cells' unknowns, and for each rule the two factors of their blocks."""
        dofs, count, mesh = self._space.dofmap.list, self._domain.owned_cells, self._domain.mesh
        for first in range(0, count, _CELLS_AT_A_TIME):
            cells = np.arange(first, min(count, first + _CELLS_AT_A_TIME), dtype=np.int32)
            shape = len(cells), -1, dofs.shape[1]
            yield (
                dofs[cells],
                [(table, F.eval(mesh, cells).reshape(shape)) for F, table in self._parts],
            )
