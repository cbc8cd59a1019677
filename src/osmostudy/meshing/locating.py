"""Where places lie in a mesh's cells, be those straight or curved."""

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.curved import barycentric, bulges_of, quadratic_map
from osmostudy.meshing.data import MeshData, diameters, hat_gradients

ROUNDING = 1e-9
"""A place is in a cell if no barycentric coordinate is further below zero than this."""
_OF_A_BULGE = 0.1  # by which an edge's arc may miss the curve that it stands for
_NEWTON_STEPS = 8


def slack(mesh: MeshData, cells: NDArray) -> NDArray:
    """Return how far outside each of some cells a point of the true boundary may lie."""
    if mesh.shape is None:
        return np.zeros(len(cells))
    bulges = bulges_of(mesh.shape.nodes, mesh.dimension + 1)
    return _OF_A_BULGE * np.linalg.norm(bulges, axis=2).max(axis=1)[mesh.shape.roots[cells]]


def reach(mesh: MeshData) -> float:
    """Return how far beyond the box around its corners a place that counts as in a cell may lie."""
    return float(slack(mesh, np.arange(len(mesh.cells))).max()) * (1 + 1.5 / _OF_A_BULGE)


def located(mesh: MeshData, cells: NDArray, places: NDArray) -> tuple[NDArray, NDArray]:
    """Return how far each place lies outside its cell, and a place close to it within that cell.

    The distance is zero in the cell, and infinite if it is more than the cell's `slack`.
    """
    corners = mesh.points[mesh.cells[cells]]
    shares = barycentric(corners, places[:, None])
    if mesh.shape is None:
        return np.where((shares[:, 0] > -ROUNDING).all(axis=1), 0, np.inf), places
    nodes = mesh.quadratic_nodes(cells)
    for _ in range(_NEWTON_STEPS):
        # The map is one to one only in the cell, so each step starts from there.
        shares = shares.clip(0) / shares.clip(0).sum(axis=2, keepdims=True)
        near, tangents = quadratic_map(nodes, shares)
        step = (places[:, None] - near) @ np.linalg.inv(tangents[:, 0])
        shares += np.concatenate([-step.sum(axis=2, keepdims=True), step], axis=2)
    distances = np.linalg.norm(places - near[:, 0], axis=1)
    steepest = np.linalg.norm(hat_gradients(mesh.points, mesh.cells[cells]), axis=2).max(axis=1)
    is_inside = distances * steepest < ROUNDING
    distances[distances > slack(mesh, cells)] = np.inf
    return np.where(is_inside, 0, distances), near[:, 0]


def are_in(mesh: MeshData, places: NDArray) -> NDArray:
    """Tell for each of a few places whether it is in the domain, or on its true boundary."""
    first, radii = mesh.points[mesh.cells[:, 0]], diameters(mesh.points, mesh.cells) + reach(mesh)
    found = []
    for place in places:
        close = np.flatnonzero(((first - place) ** 2).sum(axis=1) <= (1.001 * radii) ** 2)
        distances, _ = located(mesh, close, np.tile(place, (len(close), 1)))
        found.append(np.isfinite(distances).any())
    return np.array(found, dtype=bool)
