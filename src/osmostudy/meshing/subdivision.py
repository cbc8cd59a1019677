"""Finer meshes by cutting cells: all in the same way, or by halving chosen edges.

Each keeps the mesh's regions, interfaces and curves, and keeps its periodic sides matching.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import Boundary, Interior, MeshData, distinct, faces, places_among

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
    """Halve every edge. Triangles keep their shape, and tetrahedra do not degenerate."""
    cells = mesh.cells if mesh.dimension == 2 else _shortest_diagonal_first(mesh)
    by_simplex = [faces(simplices, 2) for simplices in (cells, mesh.facets)]
    edges, place = distinct(np.concatenate(by_simplex))
    middles = np.split(len(mesh.points) + place, [len(by_simplex[0])])

    def children(simplices: NDArray, added: NDArray) -> NDArray:
        nodes = np.c_[simplices, added.reshape(len(simplices), -1)]
        return nodes[:, _CHILDREN[corners := simplices.shape[1]]].reshape(-1, corners)

    parents = np.repeat(np.arange(len(cells)), len(_CHILDREN[mesh.dimension + 1]))
    facets = children(mesh.facets, middles[1])
    tags = np.repeat(mesh.tags, len(_CHILDREN[mesh.dimension]))
    return _finer(mesh, edges, children(cells, middles[0]), parents, facets, tags)


def _finer(
    mesh: MeshData, cut: NDArray, cells: NDArray, parents: NDArray, facets: NDArray, tags: NDArray
) -> MeshData:
    """Return a refinement whose new points are the centres of the simplices that were `cut`."""
    points = np.r_[mesh.points, mesh.points[cut].mean(axis=1)]
    cell_tags = None if mesh.cell_tags is None else mesh.cell_tags[parents]
    if (numbers := mesh.glued_numbers) is not None:
        numbers = np.r_[numbers, numbers.max() + 1 + distinct(numbers[cut])[1]]
    if shape := mesh.shape and mesh.shape.refined(cut, parents):
        holders, new = np.zeros(len(points), dtype=np.int64), slice(len(mesh.points), None)
        holders[cells] = np.arange(len(cells))[:, None]
        points[new] = shape.true_places(holders[new], shape.straight_points[new, None])[:, 0]
    return MeshData(points, cells, facets, tags, None, cell_tags, numbers, shape)


def _shortest_diagonal_first(mesh: MeshData) -> NDArray:
    """Order corners so that the octahedron's cut from edge 01 to 23 is shortest (Zhang, 1995)."""
    choices = mesh.cells[:, _PAIRINGS]
    lengths = np.linalg.norm(np.array([1, 1, -1, -1]) @ mesh.points[choices], axis=2)
    return choices[np.arange(len(choices)), lengths.argmin(axis=1)]


def split_at_centres(mesh: MeshData) -> MeshData:
    """Split each cell into the cones from its barycentre over its facets."""
    count, corners = mesh.cells.shape
    bases = faces(mesh.cells, corners - 1)
    parents = np.repeat(np.arange(count), corners)
    cones = np.c_[bases, len(mesh.points) + parents]
    return _finer(mesh, mesh.cells, cones, parents, mesh.facets, mesh.tags)


def cell_edges(cells: NDArray) -> NDArray:
    return faces(cells, 2).reshape(len(cells), -1, 2)


def split_edges(mesh: MeshData, edges: NDArray) -> tuple[MeshData, NDArray]:
    """Return the finer mesh, and for each of its cells the one that it lies in."""
    if not len(edges):
        return mesh, np.arange(len(mesh.cells))
    edges, _ = distinct(_with_images(mesh, edges))
    # Every simplex takes its edges in the same order, so neighbours cut their common face alike.
    edges = edges[np.argsort(_ranks(mesh, edges), kind="stable")]
    cells, parents = _split(mesh.cells, edges, len(mesh.points))
    facets, origins = _split(mesh.facets, edges, len(mesh.points))
    return _finer(mesh, edges, cells, parents, facets, mesh.tags[origins]), parents


def _with_images(mesh: MeshData, edges: NDArray) -> NDArray:
    """Return some edges together with their images on the periodic sides."""
    if mesh.glued_numbers is None:
        return edges
    on_sides = faces(mesh.facets_on(Interior.PERIODIC), 2)
    return np.r_[edges, on_sides[places_among(mesh.joined(edges), mesh.joined(on_sides)) >= 0]]


def _ranks(mesh: MeshData, edges: NDArray) -> NDArray:
    """Rank edges from the longest to the shortest. An edge and its images share a rank."""
    _, place = distinct(mesh.joined(edges))
    ends = mesh.points[edges[np.unique(place, return_index=True)[1]]]
    order = np.argsort(-np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1), kind="stable")
    return np.argsort(order)[place]


def edges_to_bisect(mesh: MeshData, marked: NDArray) -> NDArray:
    """Return the edges of the `marked` cells, and the longest of each triangle that has one.

    Splitting these, the longest first, keeps cells from degenerating (Plaza and Carey, 2000).
    """
    edges = faces(faces(mesh.cells, 3), 2)
    ranks = _ranks(mesh, edges)
    by_triangle, is_cut = ranks.reshape(-1, 3), np.zeros(ranks.max() + 1, dtype=bool)
    wanted = ranks.reshape(len(mesh.cells), -1)[marked]
    while not is_cut[wanted].all():
        is_cut[wanted] = True
        wanted = by_triangle[is_cut[by_triangle].any(axis=1)].min(axis=1)
    return edges[is_cut[ranks]]


def _split(simplices: NDArray, edges: NDArray, points: int) -> tuple[NDArray, NDArray]:
    """Split simplices at the `edges`, where the midpoint of the ith is the point `points + i`."""
    pairs = np.array(list(combinations(range(simplices.shape[1]), 2)))
    size, none = points + len(edges), len(edges)
    keys = edges.astype(np.int64) @ [size, 1]
    order = np.argsort(keys)
    done, origins = [], np.arange(len(simplices))
    while len(simplices):
        present = np.sort(simplices[:, pairs], axis=2).astype(np.int64) @ [size, 1]
        found = order[np.searchsorted(keys, present, sorter=order).clip(max=none - 1)]
        turn = np.where(keys[found] == present, found, none)
        first, cut = turn.min(axis=1), turn.min(axis=1) < none
        done.append((simplices[~cut], origins[~cut]))
        halves = np.stack([simplices[cut]] * 2)
        for half, end in zip(halves, pairs[turn[cut].argmin(axis=1)].T, strict=True):
            half[np.arange(len(half)), end] = points + first[cut]
        simplices, origins = np.concatenate(halves), np.tile(origins[cut], 2)
    return np.concatenate([d for d, _ in done]), np.concatenate([o for _, o in done])


def edges_off(mesh: MeshData, part: Boundary, height: float) -> NDArray:
    """Return the edges that leave a boundary and rise more than `height` above it."""
    facets, normals = mesh.facets_on(part), np.zeros_like(mesh.points)
    np.add.at(normals, facets, mesh.normals_on(part)[:, None])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    within = faces(facets, 2)
    touching = faces(mesh.cells[np.isin(mesh.cells, facets).any(axis=1)], 2)
    edges, place = distinct(np.r_[within, touching])
    edges = np.delete(edges, place[: len(within)], axis=0)
    along = mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]]
    return edges[np.abs(np.einsum("ek,eik->ei", along, normals[edges])).max(axis=1) > height]
