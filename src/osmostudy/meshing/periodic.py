"""gmsh's curved mesh of one cell of a pattern, closed on itself, so that every space is periodic.

An edge's bulge is how far its middle lies from that of its chord.
"""

from itertools import combinations, product

import gmsh
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from osmostudy.meshing.data import Boundary, MeshData, distinct, faces
from osmostudy.meshing.gluing import has_enough_cells, joined_numbers
from osmostudy.meshing.session import coordinates
from osmostudy.meshing.untangling import untangled

# gmsh's quadratic simplices, and where their edges' nodes stand, in the order of `combinations`.
_QUADRATIC = {2: (9, [3, 5, 4]), 3: (11, [4, 6, 7, 5, 9, 8])}
_SAME = 1e-6


class MeshingError(Exception):
    """A failed attempt to mesh. One with other sizes may not."""


def tie_opposite_sides(periods: NDArray, dimension: int) -> list[int]:
    """Give the faces that are a period apart the same mesh, and return them."""
    occ, side = gmsh.model.occ, dimension - 1
    tags = np.array([tag for _, tag in gmsh.model.getEntities(side)])
    centres = np.array([occ.getCenterOfMass(side, tag) for tag in tags])
    tied = []
    for period in np.pad(periods, ((0, 0), (0, 3 - periods.shape[1]))):
        distance, image = KDTree(centres).query(centres + period)
        low, high = tags[distance < 1e-3].tolist(), tags[image[distance < 1e-3]].tolist()
        shift = np.eye(4)
        shift[:3, 3] = period
        if low:
            gmsh.model.mesh.setPeriodic(side, high, low, shift.ravel())
        tied += low + high
    return tied


def periodic_mesh(periods: NDArray, dimension: int, stretch: float = 1) -> MeshData:
    """Return gmsh's second-order mesh, with its last axis squeezed by `stretch`.

    Facets at 0 and 1 on that axis are the membranes, and all others the spacer.
    """
    kind, middles = _QUADRATIC[dimension]
    tags = gmsh.model.mesh.getElementsByType(kind)[1].reshape(-1, dimension + 1 + len(middles))
    if not len(tags):
        raise MeshingError("no cells")
    nodes = coordinates(tags)[..., :dimension] / np.r_[np.ones(dimension - 1), stretch]
    corners = nodes[:, : dimension + 1]
    points, cells = _merged(corners, tags[:, : dimension + 1], periods)
    pairs = np.array(list(combinations(range(dimension + 1), 2)))
    ends = corners[:, pairs]
    edges, edge_of = distinct(faces(cells, 2))
    edge_of = edge_of.reshape(len(cells), -1)
    sides, side_of = distinct(faces(cells, dimension))
    facets = sides[np.bincount(side_of) == 1]
    if not has_enough_cells(cells, corners, 10 * _SAME):
        raise MeshingError("a period holds too few cells")

    bulges = np.zeros((len(edges), dimension))
    bulges[edge_of] = nodes[:, middles] - ends.mean(axis=2)
    on_membrane = np.abs(np.abs(points[facets, -1].mean(axis=1) - 0.5) - 0.5) < 1e-9
    parts = np.where(on_membrane, Boundary.MEMBRANE, Boundary.SPACER)
    on_wall, on_plate = (_among(edges, faces(f, 2)) for f in (facets, facets[on_membrane]))
    is_held = np.outer(on_plate, np.arange(dimension) == dimension - 1)
    bulges = untangled(corners, edge_of, bulges, on_wall, is_held)
    curved = np.concatenate([corners, (ends.mean(axis=2) + bulges[edge_of])[:, ::-1]], axis=1)
    return MeshData(points, cells, facets, parts, curved)


def _merged(corners: NDArray, tags: NDArray, periods: NDArray) -> tuple[NDArray, NDArray]:
    _, first, place = np.unique(tags, return_index=True, return_inverse=True)
    points = corners.reshape(-1, corners.shape[2])[first]
    tree, links = KDTree(points), []
    for counts in product((-1, 0, 1), repeat=len(periods)):
        distance, image = tree.query(points + counts @ periods, distance_upper_bound=_SAME)
        links.append([np.flatnonzero(distance < _SAME), image[distance < _SAME]])
    label = joined_numbers(len(points), np.concatenate(links, axis=1))
    kept = np.unique(label, return_index=True)[1]
    return points[kept], label[place].reshape(tags.shape)


def _among(edges: NDArray, chosen: NDArray) -> NDArray:
    return np.isin(edges @ [2**32, 1], np.sort(chosen, axis=1) @ [2**32, 1])
