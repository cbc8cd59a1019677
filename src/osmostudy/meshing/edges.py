"""Refinement by halving chosen edges, and no others. It keeps a mesh conforming, and nested."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import Boundary, MeshData, distinct, faces


def cell_edges(cells: NDArray) -> NDArray:
    """By cell, edge and end."""
    return faces(cells, 2).reshape(len(cells), -1, 2)


def split_edges(mesh: MeshData, edges: NDArray) -> tuple[MeshData, NDArray]:
    """The finer mesh, and for each of its cells the one that it lies in."""
    if not len(edges):
        return mesh, np.arange(len(mesh.cells))
    edges, _ = distinct(edges)
    ends = mesh.points[edges]
    # Every simplex takes its edges in the same order, so neighbours cut their common face alike.
    edges = edges[np.argsort(-np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1), kind="stable")]
    cells, parents = _split(mesh.cells, edges, len(mesh.points))
    facets, origins = _split(mesh.facets, edges, len(mesh.points))
    points = np.r_[mesh.points, mesh.points[edges].mean(axis=1)]
    return MeshData(points, cells, facets, mesh.tags[origins]), parents


def _split(simplices: NDArray, edges: NDArray, points: int) -> tuple[NDArray, NDArray]:
    """The midpoint of `edges[i]` is the point `points + i`."""
    pairs = np.array(list(combinations(range(simplices.shape[1]), 2)))
    size, none = points + len(edges), len(edges)
    keys = edges.astype(np.int64) @ [size, 1]
    order = np.argsort(keys)
    done, origins = [], np.arange(len(simplices))
    while len(simplices):
        own = np.sort(simplices[:, pairs], axis=2).astype(np.int64) @ [size, 1]
        found = order[np.searchsorted(keys, own, sorter=order).clip(max=none - 1)]
        turn = np.where(keys[found] == own, found, none)
        first, cut = turn.min(axis=1), turn.min(axis=1) < none
        done.append((simplices[~cut], origins[~cut]))
        halves = np.stack([simplices[cut]] * 2)
        for half, end in zip(halves, pairs[turn[cut].argmin(axis=1)].T, strict=True):
            half[np.arange(len(half)), end] = points + first[cut]
        simplices, origins = np.concatenate(halves), np.tile(origins[cut], 2)
    return np.concatenate([d for d, _ in done]), np.concatenate([o for _, o in done])


def edges_off(mesh: MeshData, part: Boundary, height: float) -> NDArray:
    """The edges that leave a boundary and rise more than `height` above it."""
    facets, normals = mesh.facets_on(part), np.zeros_like(mesh.points)
    np.add.at(normals, facets, mesh.normals_on(part)[:, None])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    within, touching = (
        faces(facets, 2),
        faces(mesh.cells[np.isin(mesh.cells, facets).any(axis=1)], 2),
    )
    edges, place = distinct(np.r_[within, touching])
    edges = np.delete(edges, place[: len(within)], axis=0)
    along = mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]]
    return edges[np.abs(np.einsum("ek,eik->ei", along, normals[edges])).max(axis=1) > height]
