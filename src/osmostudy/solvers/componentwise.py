"""A BDM matrix of terms that act on each component alike, by way of one scalar matrix.

With P the inclusion of BDM in the discontinuous vectors, that matrix is Pᵀ(A ⊗ I)P. The scalar A
has a ninth of the entries in 3D, and needs no Piola map; and in the nodal basis P is very sparse.
"""

from collections.abc import Callable

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix, interpolation_matrix
from petsc4py import PETSc

from osmostudy.discretisation.domain import Domain
from osmostudy.physics.water import Expr


def assemble_componentwise(
    domain: Domain, space: fem.FunctionSpace, terms: Callable[[Expr, Expr], ufl.Form]
) -> PETSc.Mat:
    """`terms` has a facet term. Other forms on `space` can be assembled into the result."""
    d, degree = domain.dimension, space.ufl_element().embedded_superdegree
    element = basix.ufl.element(
        "DG", domain.mesh.basix_cell(), degree, basix.LagrangeVariant.equispaced
    )
    scalars = fem.functionspace(domain.mesh, element)
    vectors = fem.functionspace(domain.mesh, basix.ufl.blocked_element(element, (d,)))
    u, v = (ufl.as_vector([of(scalars)]) for of in (ufl.TrialFunction, ufl.TestFunction))
    scalar = assemble_matrix(domain.compile(terms(u, v)))
    scalar.assemble()
    parts = _for_each_component(scalar, d), _inclusion(space, vectors, d)
    product = parts[0].ptap(parts[1])
    matrix = product.duplicate(copy=True)  # without the product's workspace
    for spent in (scalar, *parts, product):
        spent.destroy()
    numbers = space.dofmap.index_map
    local = np.arange(numbers.size_local + numbers.num_ghosts, dtype=np.int32)
    to_global = PETSc.LGMap().create(
        numbers.local_to_global(local).astype(PETSc.IntType), comm=domain.comm
    )
    matrix.setLGMap(to_global, to_global)
    return matrix


def _for_each_component(scalar: PETSc.Mat, d: int) -> PETSc.Mat:
    starts, columns, values = scalar.getValuesCSR()
    lengths = np.repeat(np.diff(starts), d)
    ends = np.r_[0, np.cumsum(lengths)].astype(starts.dtype)
    source = np.arange(ends[-1], dtype=starts.dtype) - np.repeat(
        ends[:-1] - np.repeat(starts[:-1], d), lengths
    )
    component = np.repeat(np.resize(np.arange(d, dtype=starts.dtype), len(lengths)), lengths)
    sizes = [(d * own, d * whole) for own, whole in scalar.getSizes()]
    csr = ends, d * columns[source] + component, values[source]
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=scalar.comm)


def _inclusion(space: fem.FunctionSpace, vectors: fem.FunctionSpace, d: int) -> PETSc.Mat:
    """A full d×d block at each node, zeros too, so that the product has the whole pattern."""
    whole = interpolation_matrix(space, vectors)
    whole.assemble()
    starts, columns, values = whole.getValuesCSR()
    sizes, width = whole.getSizes(), whole.getSize()[1]
    whole.destroy()
    rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    keep = np.abs(values) > 1e-11 * np.maximum.reduceat(np.abs(values), starts[:-1:d])[rows // d]
    node, component = np.divmod(rows[keep], d)
    keys, place = np.unique(node * width + columns[keep], return_inverse=True)
    blocks = np.zeros((len(keys) // d, d, d))
    blocks[node, component, place % d] = values[keep]
    columns = np.repeat((keys % width).astype(columns.dtype).reshape(-1, 1, d), d, axis=1)
    csr = d * np.arange(len(starts), dtype=starts.dtype), columns.ravel(), blocks.ravel()
    return PETSc.Mat().createAIJ(sizes, csr=csr, comm=space.mesh.comm)
