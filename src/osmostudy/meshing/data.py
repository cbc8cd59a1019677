"""A simplicial mesh with named boundaries, regions and interfaces, independent of any solver."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import combinations
from math import comb, factorial
from typing import Self

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.curved import Shape, bulges_of, node_shares, quadratic_map, stretching
from osmostudy.records.hashes import digest


class Boundary(IntEnum):
    """The kinds of boundary. A spacer is a wall whose drag is reported."""

    INLET = 1
    OUTLET = 2
    WALL = 3
    MEMBRANE = 4
    SPACER = 5
    SYMMETRY = 6


class Interior(IntEnum):
    """The kinds of tagged facet that have fluid on both sides, and so no boundary condition."""

    INTERFACE = 0
    PERIODIC = 7


TAGS_OF_A_SIDE = 8
"""A facet's tag is its `Boundary` or `Interior`, plus this times the number of its named part."""

GENERIC_DIRECTION = np.array([1, np.e / 7, np.pi / 23])
"""A direction along which no two neighbouring points of an ordinary mesh are level."""

_FLAT = 1e-7  # radians through which rounding may curve a flat facet


def is_on(tags: NDArray, *parts: int) -> NDArray:
    """Tell which tags belong to some `parts`: kinds of boundary, or the tags of named sides."""
    return np.isin(tags, parts) | np.isin(tags % TAGS_OF_A_SIDE, parts)


type Sides = Mapping[str, tuple[int, ...]]
"""The tags of each named part of a mesh."""


@dataclass(frozen=True)
class Names:
    """The tags of a mesh's named parts, by lower-case name or by number.

    They hold for every refinement of the mesh. Parts may overlap, and then share a tag.
    """

    sides: Sides = field(default_factory=dict)
    """Parts of the boundary."""
    regions: Sides = field(default_factory=dict)
    """Groups of cells."""
    interfaces: Sides = field(default_factory=dict)
    """Groups of interior facets, and periodic sides."""


@dataclass(frozen=True)
class MeshData:
    """The triangles or tetrahedra, and the tagged facets of the boundary and of interfaces."""

    points: NDArray
    cells: NDArray
    facets: NDArray
    tags: NDArray
    nodes: NDArray | None = None
    """The cells' shapes in a mesh that is closed on itself, whose points stand for their images.

    By cell: its true corners, and then the middles of any curved edges, in Basix's order.
    """
    cell_tags: NDArray | None = None
    """For each cell, a tag that tells which regions it lies in, if the mesh has regions."""
    glued_numbers: NDArray | None = None
    """For each point, its number once the periodic sides are joined, if the mesh has such sides.

    A point and its images share that number. All other arrays describe the open mesh.
    """
    shape: Shape | None = None
    """The true shape of a user's mesh with curved edges. The `points` are true corners too."""

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    def has(self, *parts: int) -> bool:
        return bool(is_on(self.tags, *parts).any())

    def facets_on(self, *parts: int) -> NDArray:
        return self.facets[is_on(self.tags, *parts)]

    def measure(self, *parts: Boundary) -> float:
        """Return the length or area of some boundaries."""
        return self.size_of(self.facets_on(*parts))

    def volume(self) -> float:
        """Return the area or the volume of all the cells."""
        return self.size_of(self.cells)

    def size_of(self, simplices: NDArray) -> float:
        """Return the total length, area or volume of some edges, facets or cells."""
        if self.shape is None or not len(simplices):
            return float(measures(self.points, simplices).sum())
        d, nodes = simplices.shape[1] - 1, self._nodes_of(simplices, owners(self.cells, simplices))
        shares, weights = simplex_rule(d, 3)
        return float((stretching(quadratic_map(nodes, shares)[1]) @ weights).sum()) / factorial(d)

    def normals_on(self, *parts: int) -> NDArray:
        return outward_normals(self.points, self.cells, self.facets_on(*parts))

    def mean_on(self, part: Boundary, values: NDArray) -> NDArray:
        """Average values that are given for each facet of a boundary."""
        return np.average(values, 0, measures(self.points, self.facets_on(part)))

    def centroid(self, part: Boundary) -> NDArray:
        return self.mean_on(part, self.points[self.facets_on(part)].mean(axis=1))

    def digest(self) -> str:
        curves = [self.shape.nodes.tobytes()] if self.shape else []
        return digest(self.points.tobytes(), self.cells.tobytes(), *curves)

    def quadratic_nodes(self, cells: NDArray | None = None) -> NDArray:
        """Return the corners and then the edges' middles of some cells, by default of all."""
        cells = np.arange(len(self.cells)) if cells is None else cells
        return self._nodes_of(self.cells[cells], cells)

    def facet_nodes(self, *parts: int) -> NDArray:
        """Return the corners and then the edges' middles of the facets on some parts."""
        facets = self.facets_on(*parts)
        return self._nodes_of(facets, owners(self.cells, facets) if len(facets) else facets[:, 0])

    def _nodes_of(self, simplices: NDArray, cells: NDArray) -> NDArray:
        nodes = node_shares(corners := simplices.shape[1]) @ self.straight().points[simplices]
        if self.shape:
            nodes = self.shape.true_places(cells, nodes)
            nodes[:, :corners] = self.points[simplices]
        return nodes

    def curving_on(self, *parts: int) -> NDArray:
        """Return the angle through which each facet of some parts curves out of its plane."""
        if self.shape is None or not self.has(*parts):
            return np.zeros(len(self.facets_on(*parts)))
        bulges = bulges_of(self.facet_nodes(*parts), self.dimension)
        heights = np.abs(bulges @ self.normals_on(*parts)[:, :, None]).max(axis=(1, 2))
        angles = 8 * heights / diameters(self.points, self.facets_on(*parts))
        return np.where(angles > _FLAT, angles, 0)

    def straight(self) -> Self:
        """Return the mesh that the same cuts would have made of straight coarsest cells."""
        if self.shape is None:
            return self
        return replace(self, points=self.shape.straight_points, shape=None)

    def with_fixed_cells(self) -> Self:
        """Return the same mesh, but one whose refinements fill just its own quadratic cells."""
        if self.shape is None:
            return self
        points, cells = self.shape.straight_points, np.arange(len(self.cells))
        no_arcs = np.zeros((len(cells), self.shape.is_arc.shape[1]), dtype=bool)
        none = np.zeros((*no_arcs.shape, 2, self.dimension))
        shape = Shape(points, cells, points[self.cells], self.quadratic_nodes(), no_arcs, none)
        return replace(self, shape=shape)

    def in_units_of(self, unit: float) -> Self:
        shape = self.shape and self.shape.in_units_of(unit)
        return replace(self, points=self.points / unit, shape=shape)

    def moved(self, points: NDArray) -> Self:
        return replace(self, points=points)

    @property
    def is_periodic(self) -> bool:
        return self.nodes is not None or self.glued_numbers is not None

    def joined(self, numbers: NDArray) -> NDArray:
        """Return the numbers that some points have once the periodic sides are joined."""
        return numbers if self.glued_numbers is None else self.glued_numbers[numbers]

    def closed(self) -> "MeshData":
        """Return the mesh with periodic sides joined. A periodic or curved one gets its `nodes`."""
        if self.glued_numbers is None:
            return replace(self, nodes=self.quadratic_nodes()) if self.shape else self
        points = self.points[np.unique(self.glued_numbers, return_index=True)[1]]
        facets, place = distinct(self.joined(self.facets))
        tags = self.tags[np.unique(place, return_index=True)[1]]
        nodes = self.quadratic_nodes() if self.shape else self.points[self.cells]
        return MeshData(points, self.joined(self.cells), facets, tags, nodes, self.cell_tags)


def measures(points: NDArray, simplices: NDArray) -> NDArray:
    """Return the length, area or volume of each simplex."""
    edges = points[simplices[:, 1:]] - points[simplices[:, :1]]
    gram = np.linalg.det(edges @ edges.transpose(0, 2, 1))
    return np.sqrt(np.abs(gram)) / factorial(edges.shape[1])


def simplex_rule(dimension: int, count: int) -> tuple[NDArray, NDArray]:
    """Return the barycentric coordinates and the weights, which sum to 1, of a quadrature.

    It is Gauss's rule with `count` points along each axis of a cube, drawn together into a simplex.
    """
    along, of_line = (np.array(np.polynomial.legendre.leggauss(count)) + [[1], [0]]) / 2  # noqa: RUF005
    shares, weights = np.ones((1, 1)), np.ones(1)
    for d in range(1, dimension + 1):
        shares = np.c_[np.kron(1 - along[:, None], shares), np.repeat(along, len(shares))]
        weights = d * np.kron((1 - along) ** (d - 1) * of_line, weights)
    return shares, weights


def diameters(points: NDArray, simplices: NDArray) -> NDArray:
    """Return the longest edge of each simplex."""
    pairs = combinations(simplices.T, 2)
    return np.max([np.linalg.norm(points[a] - points[b], axis=1) for a, b in pairs], axis=0)


def distinct(simplices: NDArray) -> tuple[NDArray, NDArray]:
    """Return the distinct simplices, and for each given one its place among them."""
    rows = np.sort(simplices, axis=1)
    order = np.lexsort(rows.T)  # several times faster than np.unique(axis=0)
    is_first = np.r_[True, np.diff(rows[order], axis=0).any(axis=1)]
    place = np.empty(len(rows), dtype=np.int64)
    place[order] = np.cumsum(is_first) - 1
    return rows[order[is_first]], place


def places_among(listed: NDArray, simplices: NDArray) -> NDArray:
    """Return the row of `listed` that has the corners of each simplex, or −1 if none has."""
    if not len(simplices):
        return np.zeros(0, dtype=np.int64)
    _, place = distinct(np.concatenate([listed, simplices]))
    row = np.full(place.max() + 1, -1)
    row[place[: len(listed)]] = np.arange(len(listed))
    return row[place[len(listed) :]]


def faces(simplices: NDArray, corners: int) -> NDArray:
    """Return the sub-simplices with so many corners, once for each simplex that holds them."""
    return simplices[:, list(combinations(range(simplices.shape[1]), corners))].reshape(-1, corners)


def boundary_facets(simplices: NDArray) -> NDArray:
    """Return the facets that belong to one simplex only."""
    facets, place = distinct(faces(simplices, simplices.shape[1] - 1))
    return facets[np.bincount(place) == 1]


def entity_counts(cells: NDArray) -> list[int]:
    """Return the numbers of vertices, of edges, and so on up to cells."""
    return [len(distinct(faces(cells, corners))[0]) for corners in range(1, cells.shape[1] + 1)]


def owners(cells: NDArray, facets: NDArray) -> NDArray:
    """Return for each facet, edge or vertex a cell that has it."""
    corners = facets.shape[1]
    near = np.flatnonzero(np.isin(cells, facets).sum(axis=1) >= corners)
    _, place = distinct(np.concatenate([facets, faces(cells[near], corners)]))
    owner = np.zeros(place.max() + 1, dtype=np.int64)
    owner[place[len(facets) :]] = np.repeat(near, comb(cells.shape[1], corners))
    return owner[place[: len(facets)]]


def hat_gradients(points: NDArray, cells: NDArray) -> NDArray:
    """Return the gradients of the barycentric coordinates, by cell, corner and direction."""
    later = np.linalg.inv(points[cells[:, 1:]] - points[cells[:, :1]]).transpose(0, 2, 1)
    return np.concatenate([-later.sum(axis=1, keepdims=True), later], axis=1)


def outward_normals(points: NDArray, cells: NDArray, facets: NDArray) -> NDArray:
    """Return the normals of boundary facets, against the opposite corners' hat gradients."""
    owning = cells[owners(cells, facets)]
    opposite = (owning[:, :, None] != facets[:, None, :]).all(axis=2)
    inward = hat_gradients(points, owning)[opposite]
    return -inward / np.linalg.norm(inward, axis=1, keepdims=True)


def pieces(simplices: NDArray) -> NDArray:
    """Number the pieces that the simplices form by sharing facets."""
    from scipy.sparse import coo_array  # slow to import, and few jobs come here
    from scipy.sparse.csgraph import connected_components

    count, corners = simplices.shape
    _, facet = distinct(faces(simplices, corners - 1))
    links = np.arange(len(facet)) // corners, count + facet
    graph = coo_array((np.ones(len(facet)), links), shape=(count + facet.max() + 1,) * 2)
    return connected_components(graph, directed=False)[1][:count]
