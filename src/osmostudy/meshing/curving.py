"""Quadratic cells that curving has turned inside out, made valid with the least change.

An edge's bulge is how far its middle lies from that of its chord.
"""

from functools import cache
from itertools import combinations, product
from math import factorial, prod

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

_WANTED, _LEAST = 0.15, 0.03  # of a cell's Jacobian, over that of the straight cell
_STIFFNESS, _WALL_STIFFNESS = 0.01, 1.0


@cache
def _tables(d: int) -> tuple[NDArray, NDArray]:
    """The edges' bubbles' gradients on a lattice; and the map from values there to Bernstein's."""
    powers = np.array([p for p in product(range(d + 1), repeat=d + 1) if sum(p) == d])
    at, hats = powers / d, np.r_[-np.ones((1, d)), np.eye(d)]
    pairs = combinations(range(d + 1), 2)
    gradients = [4 * (at[:, [i]] * hats[j] + at[:, [j]] * hats[i]) for i, j in pairs]
    weights = [factorial(d) / prod(map(factorial, p)) for p in powers]
    return np.array(gradients), np.linalg.inv(weights * (at[:, None] ** powers).prod(axis=2))


def _jacobians(corners: NDArray, bulges: NDArray) -> tuple[NDArray, NDArray]:
    """On the lattice; and the straight cells' determinants."""
    straight = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)
    bent = np.einsum("cex,eqr->cqxr", bulges, _tables(corners.shape[2])[0], optimize=True)
    return straight[:, None] + bent, np.linalg.det(straight)[:, None]


def least_jacobians(corners: NDArray, bulges: NDArray) -> NDArray:
    """A lower bound in each cell, relative to the straight one: its least Bernstein coefficient."""
    jacobians, straight = _jacobians(corners, bulges)
    return (np.linalg.det(jacobians) / straight @ _tables(corners.shape[2])[1].T).min(axis=1)


def untangled(
    corners: NDArray, edge_of: NDArray, bulges: NDArray, on_wall: NDArray, on_plate: NDArray
) -> NDArray:
    """Inner edges bend first. Only where that is not enough do the walls lose some curvature."""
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
