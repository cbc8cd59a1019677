"""Where a solution is under-resolved, by the cells of the mesh data, and their bisection."""

from itertools import combinations

import basix
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.discretisation.distribution import distribute
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import function_space, lagrange, owned_vector
from osmostudy.meshing.data import MeshData
from osmostudy.meshing.subdivision import edges_to_bisect, split_edges


def highest_modes(values: NDArray, dimension: int, degree: int) -> NDArray:
    """Return the root mean square of what the highest degree adds to each of `cell_values`."""
    element = lagrange(dimension, degree)
    lower = basix.polynomials.dim(basix.PolynomialType.legendre, element.cell_type, degree - 1)
    modes = np.tensordot(values, element.coefficient_matrix[:, lower:], (1, 0))
    return np.sqrt((modes**2).sum(axis=(1, 2)) / basix.cell.volume(element.cell_type))


def edge_modes(values: NDArray, dimension: int, degree: int) -> NDArray:
    """Return the highest difference along each edge, which shows the direction to refine."""
    element, steps = lagrange(dimension, degree), np.linspace(0, 1, degree + 1)[:, None]
    edges = (a + steps * (b - a) for a, b in combinations(basix.geometry(element.cell_type), 2))
    differences = [np.diff(element.tabulate(0, x)[0, :, :, 0], degree, axis=0)[0] for x in edges]
    return np.linalg.norm(np.tensordot(values, np.array(differences), (1, 1)), axis=1)


def gradient_jumps(domain: Domain, u: fem.Function) -> NDArray:
    """Return h‖[∇u]‖² over each cell's facets: its share of the squared error in energy."""
    space = function_space(domain.mesh, "DG0")
    jump, h = ufl.jump(ufl.grad(u)), ufl.CellDiameter(domain.mesh)
    form = ufl.inner(jump, jump) * ufl.avg(h * ufl.TestFunction(space)) * domain.dS()
    by_cell = space.dofmap.list[: domain.owned_cells, 0]
    return domain.gathered(owned_vector(domain.compile(form))[by_cell])


def dorfler_marking(shares: NDArray, fraction: float) -> NDArray:
    """Mark the fewest cells whose shares of the error make up that fraction of the whole."""
    descending = np.sort(shares)[::-1]
    last = np.searchsorted(descending.cumsum(), fraction * shares.sum()).clip(max=len(shares) - 1)
    return shares >= descending[last]


def bisected(data: MeshData, marked: NDArray) -> MeshData:
    """Halve the edges of the `marked` cells, and as many others as keep the mesh conforming."""
    if data.is_periodic or data.shape:  # DOLFINx would take the mesh for an open, straight one
        return split_edges(data, edges_to_bisect(data, marked))[0]
    coarse, tags = distribute(data, MPI.COMM_SELF)
    d, topology = data.dimension, coarse.topology
    topology.create_entities(1)
    cells = np.flatnonzero(marked[topology.original_cell_index]).astype(np.int32)
    edges = mesh.compute_incident_entities(topology, cells, d, 1)
    with_parents = mesh.RefinementOption.parent_cell_and_facet
    fine, parent_cells, parent_facets = mesh.refine(coarse, edges, option=with_parents)
    fine.topology.create_connectivity(d - 1, d)
    fine_tags = mesh.transfer_meshtag(tags, fine, parent_cells, parent_facets)
    points, children = fine.geometry.x[:, :d].copy(), fine.geometry.dofmaps[0].astype(np.int64)
    facets = mesh.entities_to_geometry(fine, d - 1, fine_tags.indices).astype(np.int64)
    parents = topology.original_cell_index[parent_cells[fine.topology.original_cell_index]]
    cell_tags = None if data.cell_tags is None else data.cell_tags[parents]
    return MeshData(points, children, facets, fine_tags.values.copy(), cell_tags=cell_tags)
