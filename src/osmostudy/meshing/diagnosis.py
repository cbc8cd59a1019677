"""Faults in a user's mesh, told by their cause and their place."""

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.meshing.data import (
    boundary_facets,
    diameters,
    hat_gradients,
    outward_normals,
    pieces,
)

NOT_CUT_OUT = "it is not cut out of the fluid; subtract it (BooleanDifference), and mesh again"
_SAMPLES = 12


def near(place: NDArray) -> str:
    return f"near ({', '.join(f'{x:.4g}' for x in place)})"


def sample(rows: NDArray) -> NDArray:
    return rows[:: max(1, len(rows) // _SAMPLES)]


def are_inside(places: NDArray, points: NDArray, cells: NDArray) -> NDArray:
    """Tell for each of a few places whether some cell holds it."""
    first, reach = points[cells[:, 0]], diameters(points, cells) ** 2
    found = []
    for place in places:
        close = cells[((first - place) ** 2).sum(axis=1) <= reach]
        hats = np.einsum("ijk,ik->ij", hat_gradients(points, close), place - points[close[:, 0]])
        hats[:, 0] += 1
        found.append((hats > -1e-9).all(axis=1).any())
    return np.array(found, dtype=bool)


def check_whole(points: NDArray, cells: NDArray, source: object) -> None:
    piece = pieces(cells)
    if not piece.any():
        return
    smallest = piece == np.bincount(piece).argmin()
    centres = points[sample(cells[smallest])].mean(axis=1)
    if are_inside(centres, points, cells[~smallest]).mean() > 0.5:
        raise InputError(
            f"{source}: two meshed pieces overlap {near(centres[0])}; if one is a spacer, "
            f"{NOT_CUT_OUT}, and if both are fluid, fuse them (BooleanUnion)"
        )
    outer = boundary_facets(cells[smallest])
    check_conforming(points, cells, outer[np.isin(outer, cells[~smallest]).all(axis=1)], source)
    raise InputError(
        f"{source}: the fluid is in {piece.max() + 1} separate pieces, one {near(centres[0])}; "
        "fuse them in gmsh (BooleanFragments or Coherence), so that they share their nodes"
    )


def check_conforming(points: NDArray, cells: NDArray, suspects: NDArray, source: object) -> None:
    """Refuse `suspects`, facets of one cell only, that have fluid behind them."""
    if not len(facets := sample(suspects)):
        return
    step = 1e-3 * diameters(points, facets)[:, None] * outward_normals(points, cells, facets)
    behind = points[facets].mean(axis=1) + step
    if (inside := are_inside(behind, points, cells)).any():
        raise InputError(
            f"{source}: the mesh is not conforming: the faces of neighbouring cells do not match "
            f"{near(behind[inside][0])}; fuse the parts (BooleanFragments or Coherence) and mesh "
            "them together, or leave hexahedra whole, as they are split here"
        )


def check_not_extruded(points: NDArray, cells: NDArray, suspects: NDArray, source: object) -> None:
    """Refuse OpenFOAM's kind of 2D mesh: one layer of cells, with no role for front and back."""
    if points.shape[1] < 3 or not len(suspects):
        return
    normals = outward_normals(points, cells, suspects)
    depth = points @ normals[0]
    on_a_side = np.minimum(depth - depth.min(), depth.max() - depth) < 1e-6 * np.ptp(depth)
    along = normals @ normals[0]
    if on_a_side.all() and (np.abs(along) > 1 - 1e-6).all() and along.min() < 0:
        raise InputError(
            f"{source}: is a 2D mesh extruded by one layer of cells; a 2D case needs the plane "
            "mesh itself, of triangles or quadrilaterals, without the extrusion"
        )
