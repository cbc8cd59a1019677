"""Boxes cut into equal simplices, and the roles of a box's sides."""

from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from osmostudy.meshing.data import Boundary, MeshData, boundary_facets


def lattice(box: ArrayLike, divisions: int) -> tuple[NDArray, NDArray]:
    """Return points and cells.

    Each small box is cut along the diagonal from its lowest corner (Kuhn).

    `box` has the two ends of each axis.
    """
    ticks = [np.linspace(low, high, divisions + 1) for low, high in np.asarray(box)]
    d = len(ticks)
    points = np.stack(np.meshgrid(*ticks[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, d)
    lowest = np.arange(len(points)).reshape((divisions + 1,) * d)[(slice(-1),) * d]
    paths = np.array([np.cumsum([0, *s]) for s in permutations((divisions + 1) ** np.arange(d))])
    is_mirrored = np.linalg.det(points[paths[:, 1:]] - points[0]) < 0
    paths[is_mirrored, -2:] = paths[is_mirrored, :-3:-1]
    return points, (lowest.reshape(-1, 1, 1) + paths).reshape(-1, d + 1)


def with_sides(points: NDArray, cells: NDArray, box: ArrayLike) -> MeshData | None:
    """Name the sides of a mesh that fills the box, or else return None.

    The inlet is at the lowest x, the outlet at the highest, and the membrane where the last
    coordinate is lowest.
    """
    low, high = np.asarray(box).T
    facets, shares = boundary_facets(cells), (points - low) / (high - low)
    at_low, at_high = ((np.abs(shares[facets] - end) < 1e-9).all(axis=1) for end in (0, 1))
    is_inside = shares.min() > -1e-9 and shares.max() < 1 + 1e-9
    if not (is_inside and (at_low | at_high).any(axis=1).all()):
        return None
    sides = [at_low[:, 0], at_high[:, 0], at_low[:, -1]]
    tags = np.select(sides, [Boundary.INLET, Boundary.OUTLET, Boundary.MEMBRANE], Boundary.WALL)
    return MeshData(points, cells, facets, tags)


def as_box(points: NDArray, cells: NDArray, box: ArrayLike) -> MeshData:
    """Name the sides of a mesh that was made to fill the box."""
    mesh = with_sides(points, cells, box)
    assert mesh
    return mesh
