"""A solution as small flat triangles in a plane: all its cells in 2D, or a cut through them in 3D.

No two cells share a point here, so a field that jumps between cells keeps its jump.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations, product

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

_PIECES_ACROSS, _MOST_PIECES = 200, 100_000
_ON_THE_PLANE = 1e-7  # as a share of the cells' extent across the plane
_EDGES = [[1, 2], [2, 0], [0, 1]]  # each lies opposite the corner with its own number
# The triangles in which a plane cuts a tetrahedron, by the number of corners above the plane.
# Those corners come first. Each point of a triangle lies on the edge between the two listed.
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


@cache
def lattice(dimension: int, divisions: int) -> tuple[NDArray, NDArray]:
    """Divide the reference simplex evenly, and return the points and the small simplices.

    This is Freudenthal's subdivision. It divides each facet alike from both of its sides.
    """
    grid = product(range(divisions + 1), repeat=dimension)
    falling = (point for point in grid if sorted(point, reverse=True) == list(point))
    numbers = {point: number for number, point in enumerate(falling)}
    steps = np.tri(dimension + 1, dimension, -1, dtype=int)
    walks = (
        [numbers.get(tuple(corner), -1) for corner in (start + steps[:, order]).tolist()]
        for start, order in product(numbers, permutations(range(dimension)))
    )
    simplices = np.array([walk for walk in walks if -1 not in walk])
    return -np.diff(list(numbers), append=0) / divisions, simplices


@dataclass(frozen=True)
class Plane:
    """The plane on which the coordinate numbered `axis` has the value `position`."""

    axis: int
    position: float


@dataclass(frozen=True)
class Section:
    """Triangles in a plane, with the fields at their points."""

    points: NDArray
    triangles: NDArray
    values: NDArray
    """The fields, by point and component."""
    barycentric: NDArray
    """Each point's barycentric coordinates in the mesh's cell that it belongs to."""

    @cached_property
    def areas(self) -> NDArray:
        corners = self.points[self.triangles]
        return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2

    @cached_property
    def _edges(self) -> NDArray:
        """Return the two ends of each triangle's three edges."""
        return self.points[self.triangles[:, _EDGES].reshape(-1, 2)]

    @cached_property
    def neighbours(self) -> NDArray:
        """Return the triangle that lies opposite each corner of each triangle, or else -1."""
        ends = self._edges / np.ptp(self.points, axis=0)
        middles, lengths = ends.mean(axis=1), np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        distances, nearest = KDTree(middles, balanced_tree=False).query(middles, k=2)
        other = np.where(nearest[:, 0] == np.arange(len(ends)), nearest[:, 1], nearest[:, 0])
        return np.where(distances[:, 1] < 1e-4 * lengths, other // 3, -1).reshape(-1, 3)

    def outline(self) -> NDArray:
        """Return the segments of the boundary, including those of any holes."""
        return self._edges[self.neighbours.ravel() < 0]

    def cell_borders(self) -> NDArray:
        """Return the segments that lie between two cells of the mesh, each once."""
        on_facet = np.abs(self.barycentric[self.triangles]) < 1e-9
        # A cut may run within a facet. That facet then holds all edges, and borders nothing.
        on_facet &= ~on_facet.all(axis=1, keepdims=True)
        is_border = on_facet[:, _EDGES].all(axis=2).any(axis=2)
        is_first = self.neighbours > np.arange(len(self.triangles))[:, None]
        return self._edges[(is_border & is_first).ravel()]


@dataclass(frozen=True)
class Cells:
    """The shapes of some cells and the fields in them, as polynomials on the reference cell.

    Both arrays hold values by cell, by point of `lattice(dimension, degree)`, and by component.
    """

    places: NDArray
    values: NDArray
    degree: int

    @property
    def dimension(self) -> int:
        return self.places.shape[2]

    def _weights(self, divisions: int, degree: int) -> NDArray:
        """Return the matrix that fits a polynomial to a cell's values, for another lattice."""
        d = self.dimension
        powers = np.array([p for p in product(range(degree + 1), repeat=d) if sum(p) <= degree])
        given, wanted = (
            (lattice(d, count)[0][:, None] ** powers).prod(axis=2)
            for count in (self.degree, divisions)
        )
        return wanted @ np.linalg.pinv(given)

    @property
    def are_curved(self) -> bool:
        offsets = self.places - self.places[:, :1]
        bulge = np.abs(self._weights(self.degree, 1) @ offsets - offsets).max(axis=1)
        return bool((bulge > 1e-4 * np.ptp(offsets, axis=1)).any())

    def fine_divisions(self) -> int:
        """Return into how many parts to divide each edge, so that the fields look smooth.

        The pieces need be no smaller than the eye resolves. Many cells get fewer of them, but
        then no fewer than the fields' degree asks for.
        """
        widest = (np.ptp(self.places, axis=1) / np.ptp(self.places, axis=(0, 1))).max()
        affordable = int((_MOST_PIECES / len(self.places)) ** (1 / self.dimension))
        return min(math.ceil(_PIECES_ACROSS * widest), max(affordable, self.degree), 48)

    def section(self, divisions: int, plane: Plane | None) -> Section:
        """Divide each edge into so many parts, and in 3D cut the pieces with the plane."""
        reference, simplices = lattice(self.dimension, divisions)
        weights, origins = self._weights(divisions, self.degree), self.places[:, :1]
        places = origins + weights @ (self.places - origins)
        barycentric = np.c_[1 - reference.sum(axis=1), reference]
        parts = places, weights @ self.values, np.tile(barycentric, (len(places), 1, 1))
        rows = np.concatenate(parts, axis=2).reshape(len(places) * len(reference), -1)
        pieces = simplices + len(reference) * np.arange(len(places))[:, None, None]
        pieces = pieces.reshape(-1, self.dimension + 1)
        if plane:
            rows = np.delete(_cut(rows, pieces, plane), plane.axis, axis=1)
            pieces = np.arange(len(rows)).reshape(-1, 3)
        points, values, barycentric = np.split(rows, [2, -self.dimension - 1], axis=1)
        return Section(points, pieces, values, barycentric)


def _cut(rows: NDArray, tetrahedra: NDArray, plane: Plane) -> NDArray:
    """Interpolate `rows`, which begin with x, y and z, to the corners of a cut's triangles.

    A facet within the plane is taken from the cell above it, or from below if none is above.
    """
    heights = rows[:, plane.axis] - plane.position
    heights[np.abs(heights) < _ON_THE_PLANE * np.ptp(heights)] = 0
    if heights.max() <= 0:
        heights = -heights
    above, found = (heights > 0)[tetrahedra].sum(axis=1), []
    for count, triangles in _CUTS.items():
        crossed = tetrahedra[above == count]
        corners = np.take_along_axis(crossed, np.argsort(-heights[crossed], axis=1), axis=1)
        upper, lower = np.moveaxis(corners[:, triangles].reshape(-1, 3, 2), 2, 0)
        # Two points coincide where two of the edges end in the same corner on the plane.
        is_flat = ((lower == np.roll(lower, 1, axis=1)) & (heights[lower] == 0)).any(axis=1)
        upper, lower = upper[~is_flat].ravel(), lower[~is_flat].ravel()
        share = heights[lower] / (heights[lower] - heights[upper])
        found.append(rows[lower] + share[:, None] * (rows[upper] - rows[lower]))
    return np.concatenate(found)
