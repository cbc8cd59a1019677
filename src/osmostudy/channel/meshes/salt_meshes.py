"""The salt's meshes: the flow's, with edges halved where and in the direction that θ asks for."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.channel.model import Channel
from osmostudy.channel.solving.salt import Salt
from osmostudy.discretisation.marking import dorfler_marking, edge_modes, highest_modes
from osmostudy.discretisation.spaces import cell_values
from osmostudy.meshing.data import Boundary, MeshData, faces, measures, owners
from osmostudy.meshing.layers import layered
from osmostudy.meshing.subdivision import cell_edges, edges_off, split_edges

_BULK = 0.9
# Of the cells on the membrane, in thicknesses of the salt layer: in 2D, and in 3D.
_FIRST_HEIGHT, _FIRST_LAYER = 2.5, 1.5


class Refined(NamedTuple):
    mesh: MeshData
    parents: NDArray
    """The cell of the mesh before in which each cell lies."""


def towards_membrane(mesh: MeshData, channel: Channel) -> Refined:
    """Add layers of flat cells, until the first is about as thin as the salt's layer."""
    if mesh.dimension == 3:
        return _in_layers(mesh, channel)
    parents, height = np.arange(len(mesh.cells)), _FIRST_HEIGHT * channel.layer_thickness
    for _ in range(10):
        if not len(edges := edges_off(mesh, Boundary.MEMBRANE, height)):
            break
        mesh, within = split_edges(mesh, edges)
        parents = parents[within]
    return Refined(mesh, parents)


def _in_layers(mesh: MeshData, channel: Channel) -> Refined:
    """Add layers that grow fourfold. The inlet gets some too, as θ rises steeply there."""
    facets = mesh.facets_on(Boundary.MEMBRANE)
    volumes = measures(mesh.points, mesh.cells[owners(mesh.cells, facets)])
    height = 3 * volumes.sum() / mesh.measure(Boundary.MEMBRANE)
    too_high = height / (_FIRST_LAYER * channel.layer_thickness)
    count = np.clip(np.ceil(np.log(too_high) / np.log(4)), 0, 5)
    if count == 0:
        return Refined(mesh, np.arange(len(mesh.cells)))
    mesh, parents = layered(mesh, Boundary.INLET, [1 / 16, 1 / 4])
    mesh, within = layered(mesh, Boundary.MEMBRANE, list(4.0 ** np.arange(-count, 0)))
    return Refined(mesh, parents[within])


def adapted(salt: Salt, out_of_bounds: NDArray, *, only_those: bool) -> Refined:
    """Refine the cells with the bulk of θ's highest modes, and those where it overshoots.

    A cell weighs as much as its largest facet: a thin one on the membrane matters no less.
    """
    mesh, degree = salt.domain.data, salt.degree
    d, values = mesh.dimension, cell_values(salt.domain, salt.theta, degree)
    largest = measures(mesh.points, faces(mesh.cells, d)).reshape(-1, d + 1).max(axis=1)
    marked = out_of_bounds.copy()
    if not only_those:
        marked |= dorfler_marking(highest_modes(values, d, degree) * largest, _BULK)
    along = edge_modes(values[marked], d, degree)
    strong = along >= 2.0 ** (1 - degree) * along.max(axis=1, keepdims=True)
    return Refined(*split_edges(mesh, cell_edges(mesh.cells[marked])[strong]))
