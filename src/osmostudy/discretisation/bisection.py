"""Refinement of a given mesh by bisection, which keeps its shape."""

import numpy as np
from dolfinx import mesh
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.discretisation.domain import distribute
from osmostudy.meshing.data import MeshData


def bisected(data: MeshData, marked: NDArray) -> MeshData:
    """Halve the edges of the `marked` cells, and as many others as keep the mesh conforming."""
    coarse, tags = distribute(data, MPI.COMM_SELF)
    d, topology = data.dimension, coarse.topology
    topology.create_entities(1)
    cells = np.flatnonzero(marked[topology.original_cell_index]).astype(np.int32)
    edges = mesh.compute_incident_entities(topology, cells, d, 1)
    fine, parent_cells, parent_facets = mesh.refine(
        coarse, edges, option=mesh.RefinementOption.parent_cell_and_facet
    )
    fine.topology.create_connectivity(d - 1, d)
    fine_tags = mesh.transfer_meshtag(tags, fine, parent_cells, parent_facets)
    return MeshData(
        points=fine.geometry.x[:, :d].copy(),
        cells=fine.geometry.dofmaps[0].astype(np.int64),
        facets=mesh.entities_to_geometry(fine, d - 1, fine_tags.indices).astype(np.int64),
        tags=fine_tags.values.copy(),
    )
