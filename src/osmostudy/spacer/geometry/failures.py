"""The place at which gmsh failed to mesh a solid."""

import gmsh
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from osmostudy.meshing.session import coordinates, simplices

_NEIGHBOURS = 30


def face_without_triangles() -> NDArray | None:
    """Return the centre of the first face that has no triangles."""
    for _, tag in gmsh.model.getEntities(2):
        if not len(simplices(2, tag)):
            return np.array(gmsh.model.occ.getCenterOfMass(2, tag))
    return None


def place_of_crossing() -> NDArray | None:
    """Return a point where two triangles of the faces cross."""
    nodes = simplices(2)
    return crossing(nodes, coordinates(nodes)) if len(nodes) > _NEIGHBOURS else None


def crossing(nodes: NDArray, corners: NDArray) -> NDArray | None:
    """Return a point where a triangle's edge pierces a neighbour with which it shares no node."""
    centres = corners.mean(axis=1)
    for others in KDTree(centres).query(centres, min(_NEIGHBOURS, len(nodes)))[1].T[1:]:
        for ends in ([0, 1], [1, 2], [2, 0]):
            start, end = corners[:, ends].swapaxes(0, 1)
            sides = corners[others, 1:] - corners[others, :1]
            frame = np.concatenate([sides, (start - end)[:, None]], axis=1).swapaxes(1, 2)
            is_apart = (nodes[:, ends, None] != nodes[others, None]).all(axis=(1, 2))
            near = np.flatnonzero(is_apart & (np.abs(np.linalg.det(frame)) > 1e-14))
            offsets = (start - corners[others, 0])[near, :, None]
            a, b, along = np.linalg.solve(frame[near], offsets)[..., 0].T
            is_through = np.min([a, b, 1 - a - b, along, 1 - along], axis=0) > 1e-9
            if is_through.any():
                return (start[near] + along[:, None] * (end - start)[near])[is_through][0]
    return None
