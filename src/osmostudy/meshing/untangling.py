"""Quadratic cells that curving has turned inside out, mended with the least change.

`curved.py` defines an edge's bulge. SciPy is imported within the functions, because it is slow to
load and few meshes need mending.
"""

from functools import cache
from itertools import product
from math import factorial, prod

import numpy as np
from numpy.typing import NDArray

from osmostudy.meshing.curved import edges_of

_WANTED, _LEAST = 0.15, 0.03  # of a cell's Jacobian, over that of the straight cell
_STIFFNESS, _WALL_STIFFNESS = 0.01, 1.0


@cache
def _tables(d: int) -> tuple[NDArray, NDArray]:
    """Return the edge bubbles' gradients on a lattice, and its map to Bernstein's basis."""
    powers = np.array([p for p in product(range(d + 1), repeat=d + 1) if sum(p) == d])
    at, hats = powers / d, np.r_[-np.ones((1, d)), np.eye(d)]
    pairs = edges_of(d + 1)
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


def is_tangled(corners: NDArray, bulges: NDArray) -> NDArray:
    """Tell which cells may be inside out, or nearly flat, at some point."""
    return least_jacobians(corners, bulges) < _LEAST


def bent_inside(corners: NDArray, edge_of: NDArray, bulges: NDArray, on_wall: NDArray) -> NDArray:
    """Mend what inverted cells can be mended by bending the edges that are not on a wall."""
    if is_tangled(corners, bulges[edge_of]).any():
        bulges = _spread(corners, edge_of, bulges, on_wall)
    free = np.unique(edge_of[is_tangled(corners, bulges[edge_of])])
    if len(free := free[~on_wall[free]]):
        bulges = _relaxed(corners, edge_of, bulges, free, on_wall, np.zeros(bulges.shape, bool))
    return bulges


def _spread(corners: NDArray, edge_of: NDArray, given: NDArray, on_wall: NDArray) -> NDArray:
    """Extend the walls' bulges inwards, with the least sum of the cells' mean squared gradients.

    A thin cell is then stiff, and passes a bulge on to its neighbour.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import spsolve

    inverses = np.linalg.inv((corners[:, 1:] - corners[:, :1]).swapaxes(1, 2))
    gradients = np.einsum("eqr,crx->ceqx", _tables(corners.shape[2])[0], inverses)
    blocks = np.einsum("ceqx,cfqx->cef", gradients, gradients)
    rows, columns = np.broadcast_arrays(edge_of[:, :, None], edge_of[:, None])
    matrix = coo_array((blocks.ravel(), (rows.ravel(), columns.ravel()))).tocsr()[~on_wall]
    bulges = given.copy()
    bulges[~on_wall] = spsolve(matrix[:, ~on_wall], -matrix[:, on_wall] @ given[on_wall])
    return bulges


def untangled(
    corners: NDArray, edge_of: NDArray, bulges: NDArray, on_wall: NDArray, is_held: NDArray
) -> NDArray:
    """Mend inverted cells. Inner edges bend first, and only then do the walls lose curvature.

    `is_held` tells, by edge and direction, which parts of the bulges should stay as they are.
    """
    bad = least_jacobians(corners, bulges[edge_of]) < _WANTED / 2
    if bad.any():
        bulges = _relaxed(corners, edge_of, bulges, np.unique(edge_of[bad]), on_wall, is_held)
    while (bad := is_tangled(corners, bulges[edge_of])).any():
        bulges[np.unique(edge_of[bad])] *= 0.8
    return bulges


def _relaxed(
    corners: NDArray,
    edge_of: NDArray,
    given: NDArray,
    free: NDArray,
    on_wall: NDArray,
    is_held: NDArray,
) -> NDArray:
    """Return the bulges, with the `free` edges moved a little to raise the small Jacobians."""
    from scipy.optimize import minimize

    near = np.isin(edge_of, free).any(axis=1)
    corners, edge_of, d = corners[near], edge_of[near], corners.shape[2]
    gradients, to_bernstein = _tables(d)
    # Each edge moves in units of its flattest cell's height, and less freely on a wall.
    sides = corners[:, 1:] - corners[:, :1]
    unit = np.full(len(given), np.inf)
    np.minimum.at(unit, edge_of, np.linalg.svd(sides, compute_uv=False)[:, -1:])
    mobility = np.tile(unit[free, None], d)
    mobility[is_held[free]] = 0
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
