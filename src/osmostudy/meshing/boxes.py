"""Boxes cut into equal simplices, and the roles of a box's sides."""

from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from osmostudy.meshing.data import Boundary, MeshData, boundary_facets

SIDE_NAMES = {
    2: ("left", "right", "bottom", "top"),
    3: ("left", "right", "front", "back", "bottom", "top"),
}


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


def sides_of(points: NDArray, facets: NDArray, box: ArrayLike) -> dict[str, NDArray]:
    """Tell which facets lie on each side of a box."""
    low, high = np.asarray(box).T
    shares = (points[facets] - low) / (high - low)
    at_ends = [(np.abs(shares - end) < 1e-9).all(axis=1) for end in (0, 1)]
    return {name: at_ends[at % 2][:, at // 2] for at, name in enumerate(SIDE_NAMES[len(low)])}


def with_sides(points: NDArray, cells: NDArray, box: ArrayLike) -> MeshData | None:
    """Give a mesh that fills the box a channel's boundaries, or else return None.

    The inlet is at the lowest x, the outlet at the highest, and the membrane at the bottom.
    """
    low, high = np.asarray(box).T
    facets, shares = boundary_facets(cells), (points - low) / (high - low)
    on = sides_of(points, facets, box)
    is_inside = shares.min() > -1e-9 and shares.max() < 1 + 1e-9
    if not (is_inside and np.any(list(on.values()), axis=0).all()):
        return None
    sides = [on["left"], on["right"], on["bottom"]]
    tags = np.select(sides, [Boundary.INLET, Boundary.OUTLET, Boundary.MEMBRANE], Boundary.WALL)
    return MeshData(points, cells, facets, tags)


def as_box(points: NDArray, cells: NDArray, box: ArrayLike) -> MeshData:
    """Name the sides of a mesh that was made to fill the box."""
    mesh = with_sides(points, cells, box)
    assert mesh
    return mesh
