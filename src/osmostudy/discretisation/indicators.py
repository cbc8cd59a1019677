"""Where a solution is under-resolved: one number for each cell, in the order of the mesh data."""

import basix
import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import function_space, owned_vector
from osmostudy.runtime.parallel import concatenated


def _owned_cells(domain: Domain) -> int:
    return domain.mesh.topology.index_map(domain.dimension).size_local


def _in_input_order(domain: Domain, owned: NDArray) -> NDArray:
    original = domain.mesh.topology.original_cell_index[: len(owned)]
    return concatenated(domain.comm, owned)[np.argsort(concatenated(domain.comm, original))]


def highest_modes(domain: Domain, theta: fem.Function) -> NDArray:
    """The root mean square of what θ's highest degree adds, which falls like h^degree."""
    element = theta.function_space.element.basix_element
    cell, legendre = element.cell_type, basix.PolynomialType.legendre
    values = theta.x.array[theta.function_space.dofmap.list[: _owned_cells(domain)]]
    lower = basix.polynomials.dim(legendre, cell, element.degree - 1)
    modes = values @ element.coefficient_matrix[:, lower:]
    return _in_input_order(domain, np.sqrt((modes**2).sum(axis=1) / basix.cell.volume(cell)))


def gradient_jumps(domain: Domain, u: fem.Function) -> NDArray:
    """h‖[∇u]‖² over each cell's facets: its share of the squared error in viscous energy."""
    space = function_space(domain.mesh, "DG0")
    jump, h = ufl.jump(ufl.grad(u)), ufl.CellDiameter(domain.mesh)
    form = ufl.inner(jump, jump) * ufl.avg(h * ufl.TestFunction(space)) * domain.dS()
    shares = owned_vector(domain.compile(form))
    return _in_input_order(domain, shares[space.dofmap.list[: _owned_cells(domain), 0]])
