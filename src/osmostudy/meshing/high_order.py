"""The bulges of the edges in a gmsh model of second or higher order.

`curved.py` defines an edge's bulge. Of an edge of third or higher order, only the middle is kept.
"""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import gmsh
import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.meshing.curved import Shape
from osmostudy.meshing.data import boundary_facets, distinct, faces, places_among
from osmostudy.meshing.diagnosis import near
from osmostudy.meshing.session import coordinates
from osmostudy.meshing.splitting import quadrilateral_faces
from osmostudy.meshing.untangling import bent_inside, is_tangled, untangled

# gmsh's number for each first-order cell, by its dimension and its number of corners.
_FIRST_ORDER = {(2, 3): 2, (2, 4): 3, (3, 4): 4, (3, 8): 5, (3, 6): 6, (3, 5): 7}
_STRAIGHT = 1e-5  # of an edge's length: a bulge below this is the rounding of coordinates
_MOST_LOST = 0.02  # of all the walls' bulges, in mending cells that are inside out


def curved_edges(dimension: int) -> tuple[NDArray, NDArray]:
    """Return the node tags and the bulges of the current model's curved edges and diagonals."""
    found = [(np.zeros((0, 2), np.int64), np.zeros((0, 3)))]
    for kind in gmsh.model.mesh.getElementTypes(dimension):
        found += _curved_edges_of(kind)
    return np.concatenate([e for e, _ in found]), np.concatenate([b for _, b in found])


def _curved_edges_of(kind: int) -> Iterator[tuple[NDArray, NDArray]]:
    _, d, order, count, reference, corners = gmsh.model.mesh.getElementProperties(kind)
    if order == 1:
        return
    tags = gmsh.model.mesh.getElementsByType(kind)[1].reshape(-1, count).astype(np.int64)
    nodes, reference = coordinates(tags), np.pad(reference.reshape(-1, d), ((0, 0), (0, 3 - d)))
    linear = _FIRST_ORDER[d, corners]
    across = {
        tuple(sorted(face[at::2])): list(face[1 - at :: 2])
        for face in (quadrilateral_faces(corners) if d == 3 else ())
        for at in (0, 1)
    }
    for i, j in combinations(range(corners), 2):
        middle = (reference[i] + reference[j]) / 2
        curved, flat = (
            gmsh.model.mesh.getBasisFunctions(k, middle, "Lagrange")[1] for k in (kind, linear)
        )
        bulges, chords = curved @ nodes - flat @ nodes[:, :corners], nodes[:, j] - nodes[:, i]
        bends = np.linalg.norm(np.cross(bulges, chords), axis=1)
        is_curved = bends > _STRAIGHT * (chords**2).sum(axis=1)
        if others := across.get((i, j)):  # the diagonal of a warped face does not lie in that face
            normals = np.cross(chords, nodes[:, others[1]] - nodes[:, others[0]])
            warp = ((nodes[:, others[0]] - nodes[:, i]) * normals).sum(axis=1) / 2
            bulges += (warp / (normals**2).sum(axis=1))[:, None] * normals
        yield tags[is_curved][:, [i, j]], bulges[is_curved]


def bulges_of_sides(cells: NDArray, ends: NDArray, bulges: NDArray) -> NDArray:
    """Return the bulge of each side of some plane cells, given the `ends` of the curved edges."""
    sides = np.stack([cells, np.roll(cells, -1, axis=1)], axis=2).reshape(-1, 2)
    return _looked_up(sides, ends, bulges).reshape(*cells.shape, -1)


def _looked_up(edges: NDArray, ends: NDArray, bulges: NDArray) -> NDArray:
    places = places_among(ends, edges)
    return np.where(places[:, None] >= 0, bulges[places], 0)


def shape_of(
    points: NDArray,
    cells: NDArray,
    curved: tuple[NDArray, NDArray],
    interfaces: list[NDArray],
    path: Path,
) -> tuple[Shape | None, list[str]]:
    """Return the shape of a mesh with some `curved` edges and their bulges, and any notes on it.

    Where a wall bulges through a thin cell, inner edges are bent to make room. The facets of the
    boundary and of the `interfaces` keep their curve, unless a few must yield a little.
    """
    if not len(curved[0]):
        return None, []
    edges, edge_of = distinct(faces(cells, 2))
    corners, edge_of = points[cells], edge_of.reshape(len(cells), -1)
    given = _looked_up(edges, *curved)
    walls = np.concatenate([boundary_facets(cells), *interfaces])
    on_wall = places_among(faces(walls, 2), edges) >= 0
    bulges, notes = bent_inside(corners, edge_of, given, on_wall), []
    if (bad := is_tangled(corners, bulges[edge_of])).any():
        where = near(corners[bad][0].mean(axis=0))
        is_flat = on_wall & ~given.any(axis=1)
        bulges = untangled(corners, edge_of, bulges, on_wall, np.tile(is_flat, (len(given.T), 1)).T)
        lost, whole = (np.linalg.norm(b[on_wall], axis=1).sum() for b in (bulges - given, given))
        hint = "mesh it again with gmsh's option Mesh.HighOrderOptimize = 2, or more finely there"
        error = f"{bad.sum()} curved cells are flat or inside out, the first {where}"
        if lost > _MOST_LOST * whole:
            raise InputError(f"{path}: {error}; {hint}")
        notes.append(f"{error}, so their walls were flattened a little; to avoid that, {hint}")
    return Shape.of(points, cells, bulges, edge_of), notes
