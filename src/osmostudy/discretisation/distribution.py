"""DOLFINx's mesh for some mesh data, shared among the ranks and closed where it is periodic."""

import basix.ufl
import numpy as np
import ufl
from dolfinx import common, cpp, fem, graph, io, mesh
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.meshing.data import MeshData


def distribute(data: MeshData, comm: MPI.Comm) -> tuple[mesh.Mesh, mesh.MeshTags]:
    """Return the DOLFINx mesh and facet tags, with the ghost cells that interior facets need.

    Two periodic facets become one interior facet, which has the tag of either.
    """
    d, data = data.dimension, data.closed()
    mine = slice(None if comm.rank == 0 else 0)
    element = basix.ufl.element("P", "triangle" if d == 2 else "tetrahedron", 1, shape=(d,))
    partitioner = mesh.create_cell_partitioner(mesh.GhostMode.shared_facet, 2)
    partitioner = partitioner if comm.size > 1 else None
    cells, points = data.cells[mine], data.points[mine]
    whole = mesh.create_mesh(comm, cells, ufl.Mesh(element), points, partitioner)
    whole.topology.create_connectivity(d - 1, d)
    facets, tags = io.distribute_entity_data(
        whole, d - 1, data.facets[mine].astype(np.int64), data.tags[mine].astype(np.int32)
    )
    entities = graph.adjacencylist(facets.astype(np.int32))
    marked = mesh.meshtags_from_entities(whole, d - 1, entities, tags)
    return (whole if data.nodes is None else with_own_nodes(whole, data.nodes)), marked


def with_own_nodes(closed: mesh.Mesh, nodes: NDArray) -> mesh.Mesh:
    """Return the same topology, with a geometry in which no two cells share a node.

    `nodes` has the places by cell: the corners, and for curved cells the middles of the edges too.
    """
    _, per_cell, d = nodes.shape
    points = nodes[closed.topology.original_cell_index].reshape(-1, d)
    degree = 1 if per_cell == closed.topology.dim + 1 else 2
    element = basix.ufl.element("P", closed.basix_cell(), degree, shape=(d,))
    numbering, local = common.IndexMap(closed.comm, len(points)), np.arange(len(points))
    dofmap, numbers = local.astype(np.int32).reshape(-1, per_cell), local + numbering.local_range[0]
    mapping = fem.coordinate_element(element.basix_element)
    geometry = mesh.create_geometry(numbering, dofmap, mapping, points, numbers)
    joined = cpp.mesh.Mesh_float64(closed.comm, closed.topology._cpp_object, geometry._cpp_object)
    return mesh.Mesh(joined, ufl.Mesh(element))
