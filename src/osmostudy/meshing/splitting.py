"""Quadrilaterals, pyramids, prisms and hexahedra cut into simplices, so that neighbours match.

Each quadrilateral face is cut from its lowest-numbered corner, on which both its cells agree. A
cell is then the cone from its own lowest corner over the faces that lie away from it (Dompierre
and others, 8th International Meshing Roundtable, 1999).
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# By the number of corners, in gmsh's order, and counter-clockwise from outside.
_FACES: dict[int, list[tuple[int, ...]]] = {
    5: [(0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    6: [(0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    8: [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}


class TooWarpedError(ValueError):
    """A cell cannot be cut without overlaps."""


def quadrilateral_faces(corners: int) -> list[tuple[int, ...]]:
    """Return the quadrilateral faces of a solid cell with so many corners."""
    return [face for face in _FACES.get(corners, ()) if len(face) == 4]


def split_faces(faces: NDArray) -> NDArray:
    """Split faces into simplices. Lines and triangles stay as they are."""
    return faces if faces.shape[1] < 4 else _halves(faces, faces.argmin(axis=1)).reshape(-1, 3)


def split_cells(
    points: NDArray, cells: NDArray, dimension: int, bulges: ArrayLike = 0
) -> tuple[NDArray, NDArray, NDArray]:
    """Return the points with any that had to be added, the simplices, and the cell of each.

    `bulges` tells how far the middle of each side of a plane cell lies from that of its chord.
    """
    if cells.shape[1] == dimension + 1:
        return points, cells, np.arange(len(cells))
    if dimension == 2:
        triangles = _triangles(points, cells, np.asarray(bulges))
        return points, triangles, np.repeat(np.arange(len(cells)), 2)
    return _tetrahedra(points, cells)


def _halves(quadrilaterals: NDArray, first: NDArray) -> NDArray:
    turned = np.take_along_axis(quadrilaterals, (first[:, None] + np.arange(4)) % 4, axis=1)
    return turned[:, [[0, 1, 2], [0, 2, 3]]]


def _triangles(points: NDArray, cells: NDArray, bulges: NDArray) -> NDArray:
    """Split plane quadrilaterals by a diagonal, through any corner that is flat or hollow."""
    sides = points[np.roll(cells, -1, axis=1)] - points[cells]
    turns = np.cross(np.roll(sides - 4 * bulges, 1, axis=1), sides + 4 * bulges)
    turns = np.einsum("ijk,ik->ij", turns, turns.sum(axis=1))
    is_convex = turns.min(axis=1) > 0.05 * turns.max(axis=1)
    first = np.where(is_convex, cells.argmin(axis=1), turns.argmin(axis=1))
    return _halves(cells, first).reshape(-1, 3)


def _tetrahedra(points: NDArray, cells: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Split cells into cones, from the centre of one so warped that a corner's would fold."""
    faces = [split_faces(cells[:, face]) for face in _FACES[cells.shape[1]]]
    surface = np.hstack([face.reshape(len(cells), -1, 3) for face in faces])
    apex = cells.min(axis=1)
    away = (surface != apex[:, None, None]).all(axis=2)
    folds = ((_shares(points[surface], points[apex]) < 1e-3) & away).any(axis=1)
    centres = points[cells[folds]].mean(axis=1)
    if (_shares(points[surface[folds]], centres) <= 0).any():
        raise TooWarpedError
    apex[folds], away[folds] = len(points) + np.arange(folds.sum()), True
    parents = np.nonzero(away)[0]
    return np.r_[points, centres], np.c_[apex[parents], surface[away]], parents


def _shares(triangles: NDArray, apexes: NDArray) -> NDArray:
    """Return the shares of each cell's volume in the cones over its triangles."""
    volumes = np.linalg.det(triangles - apexes[:, None, None])
    return volumes / volumes.sum(axis=1, keepdims=True)
