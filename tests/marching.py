"""Flat channels by boundary-layer marching, written apart from the product, for an ideal fluid.

The flow is the lubrication one, the pressure is constant, and salt does not diffuse along the
channel. A second stream flows with the first. The salt is collocated at Chebyshev's points.
"""

import numpy as np
from scipy.optimize import root

D, KAPPA, POINTS = 1.5e-9, 4955.144, 40

_xi = (1 - np.cos(np.pi * np.arange(POINTS + 1) / POINTS)) / 2
_signs = (-1.0) ** np.arange(POINTS + 1) * np.r_[2, np.ones(POINTS - 1), 2]
_by_xi = np.outer(_signs, 1 / _signs) / (_xi[:, None] - _xi + np.eye(POINTS + 1))
_by_xi -= np.diag(_by_xi.sum(axis=1))
ETA = np.sinh(4 * _xi) / np.sinh(4)  # crowded at the membrane
BY_ETA = _by_xi / (4 * np.cosh(4 * _xi) / np.sinh(4))[:, None]
BY_ETA_TWICE = BY_ETA @ BY_ETA


def _step(height, speed, theta, dx, water, salt):
    """A stream one implicit step further, in which it loses those fluxes."""
    speed = speed - water * dx / height
    along = 6 * speed * ETA * (1 - ETA) / dx
    across = -water * (1 - 3 * ETA**2 + 2 * ETA**3) / height
    matrix = np.diag(along) + across[:, None] * BY_ETA - D / height**2 * BY_ETA_TWICE
    matrix[0], matrix[-1], load = D / height * BY_ETA[0], BY_ETA[-1], along * theta
    matrix[0, 0] += water
    load[0], load[-1] = salt, 0
    return height, speed, np.linalg.solve(matrix, load)


def _march(length, streams, pressure, A, B, S, steps):
    states = [(height, speed, np.full(POINTS + 1, float(c))) for height, speed, c in streams]
    scale, sums = max(c for *_, c in streams) or 1.0, np.zeros(3)

    def advanced(unknowns, dx):
        v, j = 1e-6 * unknowns[0], B * scale * unknowns[1]
        return (
            v,
            j,
            [_step(*s, dx, way * v, way * j) for s, way in zip(states, (1, -1), strict=False)],
        )

    def misfit(unknowns, dx):
        v, j, (first, *other) = advanced(unknowns, dx)
        behind = j / v
        if other:  # the support's own profile, from its far face
            behind += (other[0][2][0] - j / v) * np.exp(-v * S / D)
        driven = A * (pressure - KAPPA * j / B)
        return 1e6 * (v - driven), (j / B - first[2][0] + behind) / scale

    drive = pressure - KAPPA * (streams[0][2] - sum(c for *_, c in streams[1:]))
    unknowns = np.array([0.5e6 * A * drive, (pressure - drive / 2) / KAPPA / scale])
    for dx in np.diff(length * np.linspace(0, 1, steps + 1) ** 3):
        found = root(misfit, unknowns, dx, tol=1e-10)
        assert np.abs(found.fun).max() < 1e-6
        v, j, states = advanced(unknowns := found.x, dx)
        sums += np.array([v, j, states[0][2][0]]) * dx / length
    return sums


def marched(length, streams, pressure, A, B, S=0.0):
    """The means of both fluxes and of the wall's θ. A stream is its height, velocity and θ."""
    coarse, fine = (_march(length, streams, pressure, A, B, S, steps) for steps in (60, 120))
    return 2 * fine - coarse
