"""Where a mesh's flat facets stand for a curve, as opposed to meeting in true corners."""

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.data import MeshData, distinct, faces

# The angles, in radians, between which a bend may belong to a curve. Less is the rounding of
# coordinates. More is a corner: gmsh gives a circle at least seven edges, which bend by 51°.
_LEAST_BEND, _MOST_BEND = 2e-4, np.radians(55)


def bends_along_curves(mesh: MeshData, *parts: int) -> NDArray:
    """Return the bend of each facet of some parts that is flat but stands for a curve, or else 0.

    Facets stand for a curve where three slight bends follow each other with one facet between each
    two. A box, a wedge and a chamfer have fewer, or have flat stretches between them.
    """
    facets, is_flat = mesh.facets_on(*parts), mesh.curving_on(*parts) == 0
    ridges, one, other, angles = _bends(mesh.points, facets)
    is_slight = (angles > _LEAST_BEND) & (angles < _MOST_BEND) & is_flat[one] & is_flat[other]
    is_between_bends = np.isin(facets, ridges[is_slight]).all(axis=1)
    in_a_row = is_slight & is_between_bends[one] & is_between_bends[other]
    is_on_curve = np.isin(facets, facets[np.r_[one[in_a_row], other[in_a_row]]]).any(axis=1)
    largest = np.zeros(len(facets))
    for side in (one, other):
        np.maximum.at(largest, side[is_slight], angles[is_slight])
    return largest * is_on_curve


def _bends(points: NDArray, facets: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Return the vertices or edges where just two facets meet, those two, and their angle."""
    d = facets.shape[1]
    if not len(facets):
        return facets[:, 1:], facets[:, 0], facets[:, 0], np.zeros(0)
    ridges = faces(facets, d - 1)
    place = distinct(ridges)[1]
    order = np.argsort(place, kind="stable")
    pairs = order[np.bincount(place)[place[order]] == 2].reshape(-1, 2)
    ridges, sides = ridges[pairs[:, 0]], pairs // d
    across = points[facets[sides]].mean(axis=2) - points[ridges[:, :1]]
    if d == 3:
        along = _unit(np.diff(points[ridges], axis=1))
        across -= (across * along).sum(axis=2, keepdims=True) * along
    half_chord = np.linalg.norm(_unit(across).sum(axis=1), axis=1) / 2
    return ridges, sides[:, 0], sides[:, 1], 2 * np.arcsin(half_chord.clip(max=1))


def _unit(vectors: NDArray) -> NDArray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
