"""Where a solution is under-resolved, in the order of the mesh data's cells."""

from itertools import combinations

import basix
import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import function_space, lagrange, owned_vector


def highest_modes(values: NDArray, dimension: int, degree: int) -> NDArray:
    """From `cell_values`: the root mean square of what the highest degree adds in each cell."""
    element = lagrange(dimension, degree)
    lower = basix.polynomials.dim(basix.PolynomialType.legendre, element.cell_type, degree - 1)
    modes = np.tensordot(values, element.coefficient_matrix[:, lower:], (1, 0))
    return np.sqrt((modes**2).sum(axis=(1, 2)) / basix.cell.volume(element.cell_type))


def edge_modes(values: NDArray, dimension: int, degree: int) -> NDArray:
    """The highest difference along each edge of each cell, which shows the direction to refine."""
    element, steps = lagrange(dimension, degree), np.linspace(0, 1, degree + 1)[:, None]
    differences = [
        np.diff(element.tabulate(0, a + steps * (b - a))[0, :, :, 0], degree, axis=0)[0]
        for a, b in combinations(basix.geometry(element.cell_type), 2)
    ]
    return np.linalg.norm(np.tensordot(values, np.array(differences), (1, 1)), axis=1)


def gradient_jumps(domain: Domain, u: fem.Function) -> NDArray:
    """h‖[∇u]‖² over each cell's facets: its share of the squared error in viscous energy."""
    space = function_space(domain.mesh, "DG0")
    jump, h = ufl.jump(ufl.grad(u)), ufl.CellDiameter(domain.mesh)
    form = ufl.inner(jump, jump) * ufl.avg(h * ufl.TestFunction(space)) * domain.dS()
    return domain.gathered(
        owned_vector(domain.compile(form))[space.dofmap.list[: domain.owned_cells, 0]]
    )


def bulk(shares: NDArray, fraction: float) -> NDArray:
    """The fewest cells that hold that fraction of the sum (Dörfler)."""
    descending = np.sort(shares)[::-1]
    last = np.searchsorted(descending.cumsum(), fraction * shares.sum()).clip(max=len(shares) - 1)
    return shares >= descending[last]
