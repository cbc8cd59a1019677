"""The true shape of a curved mesh, which all its refinements share.

The coarsest mesh defines a map from its straight cells to the curved ones. Each edge follows the
circle through its two ends and its middle node, and a cell blends its edges (Szabó and Babuška,
Finite Element Analysis, 1991). A refinement cuts the straight cells, and each of its quadratic
cells interpolates the map. So the refinements converge to a circle. On any other curve in 2D, the
arcs are bent a little to meet without a kink, and their small error stays. A cell so thin that arcs
might fold it keeps its parabolas.

An edge's bulge is the vector from the middle of its chord to its own middle.
"""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import NDArray

_MOST_DISTORTION = 0.25  # of a cell's Jacobian, by arcs in place of parabolas
_MOST_KINK = 0.25  # relative to the angle through which the two arcs turn; more is a true corner


def edges_of(corners: int) -> NDArray:
    """Return the two corners of each edge of a simplex, in the order 01, 02, …"""
    return np.array(list(combinations(range(corners), 2)))


def node_shares(corners: int) -> NDArray:
    """Return the barycentric coordinates of a quadratic simplex's nodes, in Basix's order."""
    return np.r_[np.eye(corners), np.eye(corners)[edges_of(corners)].mean(axis=1)[::-1]]


def bulges_of(nodes: NDArray, corners: int) -> NDArray:
    """Return the bulges of quadratic simplices, by simplex and in the order of `edges_of`."""
    return nodes[:, corners:][:, ::-1] - nodes[:, edges_of(corners)].mean(axis=2)


def quadratic_map(nodes: NDArray, shares: NDArray) -> tuple[NDArray, NDArray]:
    """Return the places in quadratic simplices that have the barycentric coordinates `shares`.

    The shares are by point, or by simplex and point. The second result holds the derivatives of
    the places along each edge that leaves the first corner, by simplex, point, edge and direction.
    """
    corners = shares.shape[-1]
    bulges, (i, j) = 4 * bulges_of(nodes, corners), edges_of(corners).T
    places = shares @ nodes[:, :corners] + (shares[..., i] * shares[..., j]) @ bulges
    steps = np.c_[-np.ones(corners - 1), np.eye(corners - 1)]
    slopes = shares[..., None, i] * steps[:, j] + shares[..., None, j] * steps[:, i]
    return places, (steps @ nodes[:, :corners])[:, None] + slopes @ bulges[:, None]


def stretching(tangents: NDArray) -> NDArray:
    """Return by how much a map enlarges lengths, areas or volumes, given its derivatives."""
    return np.sqrt(np.abs(np.linalg.det(tangents @ tangents.swapaxes(-1, -2))))


def barycentric(corners: NDArray, places: NDArray) -> NDArray:
    """Return the barycentric coordinates of places, which are given by straight cell and point."""
    later = (places - corners[:, :1]) @ np.linalg.inv(corners[:, 1:] - corners[:, :1])
    return np.concatenate([1 - later.sum(axis=2, keepdims=True), later], axis=2)


@dataclass(frozen=True)
class Shape:
    """The map from straight to curved cells, and where one mesh's points and cells lie in it."""

    straight_points: NDArray
    """Where each point of the mesh would be, if the coarsest cells were straight."""
    roots: NDArray
    """For each cell of the mesh, the coarsest cell that it lies in."""
    straight_corners: NDArray
    """The corners of the straight coarsest cells."""
    nodes: NDArray
    """The true corners of the coarsest cells, and the middles of their edges, in Basix's order."""
    is_arc: NDArray
    """Whether each edge of each coarsest cell follows a circle, and not a parabola."""
    smoothing: NDArray
    """The bend (1 − s²)(as + bs²) that removes kinks: a and b for each coarsest cell's edges."""

    @classmethod
    def of(cls, points: NDArray, cells: NDArray, bulges: NDArray, edge_of: NDArray) -> Self:
        """Return the shape of a coarsest mesh. `edge_of` has each cell's places in `bulges`."""
        corners = points[cells]
        middles = corners[:, edges_of(cells.shape[1])].mean(axis=2) + bulges[edge_of]
        nodes = np.concatenate([corners, middles[:, ::-1]], axis=1)
        is_arc, suspects = bulges.any(axis=1), np.ones(len(cells), dtype=bool)
        while True:
            smoothing = _smoothing(points, cells, bulges * is_arc[:, None], edge_of)
            shape = cls(points, np.arange(len(cells)), corners, nodes, is_arc[edge_of], smoothing)
            checked = np.flatnonzero(suspects & shape.is_arc.any(axis=1))
            if not len(distorted := checked[shape._is_distorted(checked)]):
                return shape
            is_arc[edge_of[distorted]] = False
            suspects = np.isin(edge_of, edge_of[distorted]).any(axis=1)

    def _is_distorted(self, cells: NDArray) -> NDArray:
        """Tell which coarsest cells are so thin that arcs change their Jacobian much."""
        corners, count = self.straight_corners[cells], self.straight_corners.shape[1]
        shares = 0.97 * node_shares(count) + 0.03 / count  # just inside the cell
        places, step = self.true_places(cells, shares @ corners), 1e-4
        nearby = ((shares + step * (way - np.eye(count)[0])) @ corners for way in np.eye(count)[1:])
        tangents = np.stack([self.true_places(cells, x) - places for x in nearby], axis=2) / step
        _, of_parabolas = quadratic_map(self.nodes[cells], shares)
        ratios = np.linalg.det(tangents) / np.linalg.det(of_parabolas)
        return (np.abs(ratios - 1) > _MOST_DISTORTION).any(axis=1)

    def refined(self, cut: NDArray, parents: NDArray) -> Self:
        """Return a refinement's shape, whose new points are the centres of the simplices `cut`."""
        points = np.r_[self.straight_points, self.straight_points[cut].mean(axis=1)]
        return replace(self, straight_points=points, roots=self.roots[parents])

    def in_units_of(self, unit: float) -> Self:
        lengths = "straight_points", "straight_corners", "nodes", "smoothing"
        return replace(self, **{name: getattr(self, name) / unit for name in lengths})

    def true_places(self, cells: NDArray, straight: NDArray) -> NDArray:
        """Map places in some `cells` of the straight mesh, given by cell and point."""
        roots = self.roots[cells]
        shares, nodes = barycentric(self.straight_corners[roots], straight), self.nodes[roots]
        corners = shares.shape[2]
        places, bulges = shares @ nodes[:, :corners], bulges_of(nodes, corners)
        for edge, (i, j) in enumerate(edges_of(corners)):
            weight, bulge = 4 * shares[..., [i]] * shares[..., [j]], bulges[:, [edge]]
            steps, arcs = weight * bulge, self.is_arc[roots, edge]
            s, half = shares[arcs][..., [j]] - shares[arcs][..., [i]], nodes[arcs][:, [j, i]] / 2
            a, b = self.smoothing[roots[arcs], edge, :, None].swapaxes(0, 1)
            arc = _arc_less_chord(half[:, :1] - half[:, 1:], bulge[arcs], s)
            steps[arcs] = weight[arcs] * (arc / np.maximum(1 - s**2, 1e-12) + a * s + b * s**2)
            places += steps
        return places


def _smoothing(points: NDArray, cells: NDArray, bulges: NDArray, edge_of: NDArray) -> NDArray:
    """Return `Shape.smoothing`, with which two arcs of one smooth curve share their tangent.

    At a kink a slipping fluid would have to stop, however slight the kink is.
    """
    d, of_cells = points.shape[1], cells[:, edges_of(cells.shape[1])]
    ends, found = np.zeros((len(bulges), 2), dtype=int), np.zeros((len(bulges), 2, d))
    ends[edge_of] = of_cells
    if d == 2 and len(arcs := np.flatnonzero(bulges.any(axis=1))):
        half, step = np.diff(points[ends[arcs]], axis=1) / 2, 1e-6
        s = np.array([[-1 + step], [1 - step]])
        # By arc and end, the derivative along the arc, away from that end.
        away = _arc_less_chord(half, bulges[arcs, None], s) / step - np.sign(s) * half
        speeds = np.linalg.norm(away, axis=2, keepdims=True)
        turns = np.linalg.norm((away / speeds).sum(axis=1), axis=1)
        vertices, units = ends[arcs].ravel(), (away / speeds).reshape(-1, d)
        order = np.argsort(vertices, kind="stable")
        pairs = order[np.bincount(vertices)[vertices[order]] == 2].reshape(-1, 2)
        kinks, bends = np.linalg.norm(units[pairs].sum(axis=1), axis=1), turns[pairs // 2]
        is_smooth = (kinks > 10 * step) & (kinks < _MOST_KINK * bends.mean(axis=1))
        one, other = pairs[is_smooth].T
        shared, changes = units[one] - units[other], np.zeros_like(units)
        shared /= np.linalg.norm(shared, axis=1, keepdims=True)
        changes[one], changes[other] = shared - units[one], -shared - units[other]
        first, last = (speeds * changes.reshape(away.shape)).swapaxes(0, 1)
        found[arcs] = np.stack([last - first, last + first], axis=1) / 4
    by_cell = found[edge_of]
    by_cell[of_cells[..., 0] != ends[edge_of, 0], 0] *= -1  # where a cell's edge runs backwards
    return by_cell


def _arc_less_chord(half: NDArray, bulge: NDArray, s: NDArray) -> NDArray:
    """Return the step from the chord to the arc, which run from −`half` at s = −1 to `half` at 1.

    The arc's angle is the quadratic in s that passes the edge's middle node at s = 0. It is linear
    if that node is halfway, and then so are the middle nodes of all the parts of the edge.
    """

    def sinc(angle: NDArray) -> NDArray:
        return np.sinc(angle / np.pi)

    square = (half**2).sum(axis=2, keepdims=True)
    x = (bulge * half).sum(axis=2, keepdims=True) / square
    y = np.linalg.norm(across := bulge - x * half, axis=2, keepdims=True) / np.sqrt(square)
    angle = np.arctan2(2 * y, 1 - x**2 - y**2)  # half of that through which the arc turns
    middle = x * sinc(angle) / sinc(np.arcsin(x * np.sin(angle)))
    t = s + middle * (1 - s**2)
    along = t * sinc(angle * t) / sinc(angle)
    height = np.sin(angle * (1 + t) / 2) * (1 - t) * sinc(angle * (1 - t) / 2) / sinc(angle)
    return (along - s) * half + height * across / np.where(y > 0, y, 1)
