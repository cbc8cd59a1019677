"""Layers of flat cells along a boundary, cut out of the cells that touch it."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import Boundary, MeshData, distinct, faces
from osmostudy.meshing.subdivision import split_edges


def layered(mesh: MeshData, part: Boundary, fractions: Sequence[float]) -> tuple[MeshData, NDArray]:
    """Cut every edge that leaves the boundary at those rising fractions of its length.

    Halving such edges again and again makes each layer finer along the boundary than the last. Here
    all have as many cells. Returns the mesh, and for each cell the one that it lies in.
    """
    mesh, parents = split_edges(mesh, _chords(mesh, part))
    is_on = np.isin(np.arange(len(mesh.points)), mesh.facets_on(part))
    edges, _ = distinct(faces(mesh.cells, 2))
    edges = _boundary_first(edges[is_on[edges].sum(axis=1) == 1], is_on)
    edges = edges[np.lexsort(edges.T[::-1])]
    near, far = mesh.points[edges.T]
    cuts = len(mesh.points) + np.arange(len(fractions) * len(edges)).reshape(-1, len(edges))
    levels = np.r_[edges[None, :, 0], cuts, edges[None, :, 1]]
    points = np.concatenate([mesh.points, *(near + t * (far - near) for t in fractions)])
    cells, within = _sliced(mesh.cells, is_on, levels)
    facets, origins = _sliced(mesh.facets, is_on, levels)
    return MeshData(points, cells, facets, mesh.tags[origins]), parents[within]


def _chords(mesh: MeshData, part: Boundary) -> NDArray:
    """Return the edges with both ends on the boundary that do not lie in it."""
    facets, edges = mesh.facets_on(part), faces(mesh.cells, 2)
    lying = faces(facets, 2)
    edges, place = distinct(np.r_[lying, edges[np.isin(edges, facets).all(axis=1)]])
    return np.delete(edges, place[: len(lying)], axis=0)


def _boundary_first(simplices: NDArray, is_on: NDArray) -> NDArray:
    return np.sort(simplices + len(is_on) * ~is_on[simplices], axis=1) % len(is_on)


def _sliced(simplices: NDArray, is_on: NDArray, levels: NDArray) -> tuple[NDArray, NDArray]:
    """Slice cells into products of the corners on the boundary, those off it, and two levels.

    Each path that steps through these three in order is a simplex. Neighbours order their common
    corners alike, so they cut their common face alike.
    """
    corners, on = simplices.shape[1], is_on[simplices].sum(axis=1)
    keys = levels[0] * len(is_on) + levels[-1]
    whole = np.flatnonzero((on == 0) | (on == corners))
    pieces, origins = [simplices[whole]], [whole]
    for count in range(1, corners):
        chosen = np.flatnonzero(on == count)
        near, far = np.split(_boundary_first(simplices[chosen], is_on), [count], axis=1)
        edge = np.searchsorted(keys, near[:, :, None] * len(is_on) + far[:, None, :])
        steps = [0] * (count - 1) + [1] * (corners - count - 1) + [2]
        for path in sorted(set(permutations(steps))):
            i, j, up = np.r_[[[0, 0, 0]], np.eye(3, dtype=int)[list(path)]].cumsum(axis=0).T
            for level in range(len(levels) - 1):
                piece = levels[level + up, edge[:, i, j]]
                has_volume = np.diff(np.sort(piece, axis=1), axis=1).all(axis=1)
                pieces.append(piece[has_volume])
                origins.append(chosen[has_volume])
    return np.concatenate(pieces), np.concatenate(origins)
