"""A BDM matrix of terms that act on each component alike, by way of one scalar matrix.

With P the inclusion of BDM in the discontinuous vectors, that matrix is Pᵀ(A ⊗ I)P. The scalar A
has a ninth of the entries in 3D, and needs no Piola map; and in the nodal basis P is very sparse.
"""

import numpy as np
import ufl
from dolfinx.fem.petsc import assemble_matrix
from petsc4py import PETSc

from osmostudy.discretisation.broken import BrokenSpace
from osmostudy.discretisation.spaces import global_numbers, owned_size
from osmostudy.solvers.multigrid.cell_assembler import FacetTerms


def assemble_componentwise(broken: BrokenSpace, terms: FacetTerms) -> PETSc.Mat:
    """Assemble terms with a facet integral, in a pattern that holds other forms on BDM too."""
    domain, scalars = broken.domain, broken.scalars
    u, v = (ufl.as_vector([of(scalars)]) for of in (ufl.TrialFunction, ufl.TestFunction))
    scalar = assemble_matrix(domain.compile(terms(u, v)))
    scalar.assemble()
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
    source = np.arange(ends[-1], dtype=starts.dtype) - np.repeat(
        ends[:-1] - np.repeat(starts[:-1], d), lengths
    )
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
