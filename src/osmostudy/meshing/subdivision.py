"""Every cell of a mesh cut in the same way."""

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import MeshData, distinct, faces

# The children of a simplex, by its number of corners. After the corners come the middles of its
# edges, in the order 01, 02, …
_CHILDREN: dict[int, list[tuple[int, ...]]] = {
    2: [(0, 2), (2, 1)],
    3: [(0, 3, 4), (3, 1, 5), (4, 5, 2), (3, 5, 4)],
    4: [
        *[(0, 4, 5, 6), (4, 1, 7, 8), (5, 7, 2, 9), (6, 8, 9, 3)],
        *[(4, 9, 5, 6), (4, 9, 6, 8), (4, 9, 8, 7), (4, 9, 7, 5)],
    ],
}
_PAIRINGS = np.array([(0, 1, 2, 3), (0, 2, 3, 1), (0, 3, 1, 2)])


def halved(mesh: MeshData) -> MeshData:
    """Every edge is halved. Triangles keep their shape, and tetrahedra do not degenerate."""
    cells = mesh.cells if mesh.dimension == 2 else _shortest_diagonal_first(mesh)
    own = [faces(simplices, 2) for simplices in (cells, mesh.facets)]
    edges, place = distinct(np.concatenate(own))
    middles = np.split(len(mesh.points) + place, [len(own[0])])

    def children(simplices: NDArray, added: NDArray) -> NDArray:
        nodes = np.c_[simplices, added.reshape(len(simplices), -1)]
        return nodes[:, _CHILDREN[corners := simplices.shape[1]]].reshape(-1, corners)

    return MeshData(
        np.r_[mesh.points, mesh.points[edges].mean(axis=1)],
        children(cells, middles[0]),
        children(mesh.facets, middles[1]),
        np.repeat(mesh.tags, len(_CHILDREN[mesh.dimension])),
    )


def _shortest_diagonal_first(mesh: MeshData) -> NDArray:
    """The inner octahedron is cut from the middle of the edge 01 to that of 23 (Zhang, 1995)."""
    choices = mesh.cells[:, _PAIRINGS]
    lengths = np.linalg.norm(np.array([1, 1, -1, -1]) @ mesh.points[choices], axis=2)
    return choices[np.arange(len(choices)), lengths.argmin(axis=1)]


def split_at_centres(mesh: MeshData) -> MeshData:
    """The barycentric split: each cell becomes the cones from its centre over its facets."""
    count, corners = mesh.cells.shape
    bases = faces(mesh.cells, corners - 1)
    centres = np.repeat(len(mesh.points) + np.arange(count), corners)
    points = np.r_[mesh.points, mesh.points[mesh.cells].mean(axis=1)]
    return MeshData(points, np.c_[bases, centres], mesh.facets, mesh.tags)
