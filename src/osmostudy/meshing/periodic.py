"""gmsh's curved mesh of one cell of a pattern, closed on itself, so that every space is periodic.

Cells that curving turns inside out are mended with the least change. An edge's bulge is how far
its middle lies from that of its chord.
"""

from functools import cache
from itertools import combinations, product
from math import factorial, prod

import gmsh
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.spatial import KDTree

from osmostudy.meshing.data import Boundary, MeshData, distinct, faces
from osmostudy.meshing.gluing import has_enough_cells, joined_numbers
from osmostudy.meshing.session import coordinates

# gmsh's quadratic simplices, and where their edges' nodes stand, in the order of `combinations`.
_QUADRATIC = {2: (9, [3, 5, 4]), 3: (11, [4, 6, 7, 5, 9, 8])}
_SAME = 1e-6
_WANTED, _LEAST = 0.15, 0.03  # of a cell's Jacobian, over that of the straight cell
_STIFFNESS, _WALL_STIFFNESS = 0.01, 1.0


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
    bulges = untangled(corners, edge_of, bulges, on_wall, on_plate)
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


@cache
def _tables(d: int) -> tuple[NDArray, NDArray]:
    """Return the edge bubbles' gradients on a lattice, and its map to Bernstein's basis."""
    powers = np.array([p for p in product(range(d + 1), repeat=d + 1) if sum(p) == d])
    at, hats = powers / d, np.r_[-np.ones((1, d)), np.eye(d)]
    pairs = combinations(range(d + 1), 2)
    gradients = [4 * (at[:, [i]] * hats[j] + at[:, [j]] * hats[i]) for i, j in pairs]
    weights = [factorial(d) / prod(map(factorial, p)) for p in powers]
    return np.array(gradients), np.linalg.inv(weights * (at[:, None] ** powers).prod(axis=2))


def _jacobians(corners: NDArray, bulges: NDArray) -> tuple[NDArray, NDArray]:
    """Return the Jacobians on the lattice, and the straight cells' determinants."""
    straight = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)
    bent = np.einsum("cex,eqr->cqxr", bulges, _tables(corners.shape[2])[0], optimize=True)
    return straight[:, None] + bent, np.linalg.det(straight)[:, None]


def least_jacobians(corners: NDArray, bulges: NDArray) -> NDArray:
    """Bound each cell's Jacobian, over the straight one's, by its least Bernstein coefficient."""
    jacobians, straight = _jacobians(corners, bulges)
    return (np.linalg.det(jacobians) / straight @ _tables(corners.shape[2])[1].T).min(axis=1)


def untangled(
    corners: NDArray, edge_of: NDArray, bulges: NDArray, on_wall: NDArray, on_plate: NDArray
) -> NDArray:
    """Mend inverted cells. Inner edges bend first, and only then do the walls lose curvature."""
    bad = least_jacobians(corners, bulges[edge_of]) < _WANTED / 2
    if bad.any():
        bulges = _relaxed(corners, edge_of, bulges, np.unique(edge_of[bad]), on_wall, on_plate)
    while (bad := least_jacobians(corners, bulges[edge_of]) < _LEAST).any():
        bulges[np.unique(edge_of[bad])] *= 0.8
    return bulges


def _relaxed(
    corners: NDArray,
    edge_of: NDArray,
    given: NDArray,
    free: NDArray,
    on_wall: NDArray,
    on_plate: NDArray,
) -> NDArray:
    near = np.isin(edge_of, free).any(axis=1)
    corners, edge_of, d = corners[near], edge_of[near], corners.shape[2]
    gradients, to_bernstein = _tables(d)
    # Each edge moves in units of its flattest cell's height, and less freely on a wall.
    sides = corners[:, 1:] - corners[:, :1]
    unit = np.full(len(given), np.inf)
    np.minimum.at(unit, edge_of, np.linalg.svd(sides, compute_uv=False)[:, -1:])
    mobility = np.tile(unit[free, None], d)
    mobility[on_plate[free], -1] = 0
    stiffness = np.where(on_wall[free], _WALL_STIFFNESS, _STIFFNESS)[:, None]
    mobility, stiffness = mobility / np.sqrt(1 + stiffness), stiffness / (1 + stiffness)

    def moved(x: NDArray) -> NDArray:
        bulges = given.copy()
        bulges[free] += mobility * x.reshape(-1, d)
        return bulges

    def energy(x: NDArray) -> tuple[float, NDArray]:
        jacobians, straight = _jacobians(corners, moved(x)[edge_of])
        values = np.linalg.det(jacobians) / straight
        lack = (_WANTED - values @ to_bernstein.T).clip(0)
        pull = (-2 * lack @ to_bernstein * values)[..., None, None] * np.linalg.inv(jacobians)
        slope = np.zeros_like(given)
        np.add.at(slope, edge_of, np.einsum("cqrx,eqr->cex", pull, gradients, optimize=True))
        x = x.reshape(-1, d)
        total = (lack**2).sum() + (stiffness * x**2).sum()
        return total, (mobility * slope[free] + 2 * stiffness * x).ravel()

    start = np.zeros(mobility.size)
    return moved(minimize(energy, start, jac=True, method="L-BFGS-B", options={"maxiter": 150}).x)
