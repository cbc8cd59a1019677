"""Feed that flows along a membrane as a plug, with its salt layer as a film, in SI units.

Each quantity is a number, or an array for as many streams. Those must all leak some salt.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.physics.developing_layer import DevelopingLayer
from osmostudy.physics.membrane import permeate_concentration, water_flux
from osmostudy.physics.water import Expr

_DRY = 1e-4  # of the inflow


class Stream(NamedTuple):
    flow: Expr
    concentration: Expr
    pressure: Expr
    """The pressure above the permeate's."""


class Permeation(NamedTuple):
    """The flux of water, and the concentrations on both sides of the membrane."""

    flux: Expr
    wall: Expr
    permeate: Expr


type LocalLaw = Callable[[float, Stream], tuple[Permeation, Expr]]
"""What permeates from a stream at some distance, and the pressure that it loses in each metre."""


def permeation(
    A: Expr, B: Expr, osmotic: Callable, feed: Stream, k: Expr | DevelopingLayer
) -> Permeation:
    """Solve the membrane's law behind a film of salt, in which θw − θp = (θ − θp) exp(J/k)."""
    if not isinstance(feed.pressure * A, np.ndarray):
        # Python's own numbers are far faster than NumPy's.
        A, B, feed = float(A), float(B), Stream(*map(float, feed))
        k = k if callable(k) else float(k)
    theta, leaks = feed.concentration, np.count_nonzero(B) > 0
    # The flux without a layer of salt. A leaky membrane under a constant k has no use for it.
    unpolarised = A * (feed.pressure - osmotic(theta)) if callable(k) or not leaks else math.nan

    def faces(flux: Expr) -> tuple[Expr, Expr]:
        decay = _decay(flux / (k(flux, unpolarised) if callable(k) else k))
        if not leaks:
            return theta / decay, 0.0
        permeate = permeate_concentration(B, theta, flux * decay)
        return permeate * (flux + B) / B, permeate

    lowest = 0 * A if leaks else min(0, unpolarised)
    highest = A * (feed.pressure + abs(feed.pressure)) / 2
    flux = water_flux(A, feed.pressure, osmotic, faces, lowest, highest)
    return Permeation(flux, *faces(flux))


def _decay(x: Expr) -> Expr:
    """Return exp(−x), within bounds. For one number, Python's own functions are far faster."""
    return math.exp(-max(-30, min(x, 30))) if isinstance(x, float) else np.exp(-np.minimum(x, 30))


class PlugFlow(NamedTuple):
    """A stream, followed to the end of its membrane, or to where its water or pressure ends."""

    length: float
    is_dry: bool
    is_spent: bool
    inlet: Stream
    solution: Any

    def at(self, x: float) -> Stream:
        return _stream(self.inlet, self.solution(x))

    def salt_passed(self, x: float) -> Expr:
        """Return the salt that has crossed the membrane up to x, in mol/s."""
        share = _by_part(self.inlet, self.solution(x))[3]
        return share * self.inlet.flow * self.inlet.concentration


def _by_part(inlet: Stream, state: NDArray) -> NDArray:
    """Return the shares of water and salt left, the pressure lost, and the share of salt passed."""
    return state.reshape(4, *np.shape(inlet.flow))


def _stream(inlet: Stream, state: NDArray) -> Stream:
    water, salt, lost, _ = _by_part(inlet, state)
    water = np.maximum(water, _DRY / 10)
    concentration = inlet.concentration * np.maximum(salt, 0) / water
    return Stream(inlet.flow * water, concentration, inlet.pressure - lost)


def plug_flow(
    inlet: Stream,
    length: float,
    area: float,
    local: LocalLaw,
    tolerance: float,
    least_pressure: float = -math.inf,
) -> PlugFlow:
    """Follow a stream along a membrane of that length and area. Several go on to its end."""
    from scipy.integrate import solve_ivp

    feed = np.where(inlet.concentration, inlet.concentration, np.inf)

    def slopes(x: float, state: NDArray) -> NDArray:
        through, gradient = local(x, _stream(inlet, state))
        water = through.flux * area / (length * inlet.flow)
        salt = water * through.permeate / feed
        return np.ravel([-water, -salt, gradient, salt])

    def dry(_: float, state: NDArray) -> float:
        return state[0] - _DRY

    def spent(_: float, state: NDArray) -> float:
        return min(inlet.pressure - state[2] - least_pressure, 1e9)

    dry.terminal = spent.terminal = True  # type: ignore[attr-defined]
    start = np.repeat([1.0, 1, 0, 0], np.size(inlet.flow))
    if np.ndim(inlet.flow):  # whose Jacobian would be too large for an implicit method
        least = tolerance * length * np.abs(slopes(0, start)) + 1e-300
        options = {"rtol": 1e-3 * tolerance, "atol": least, "first_step": length / 2}
    else:
        least = 1e-3 * tolerance * np.array([1, 1, 1e3, 1e-3])
        options = {"rtol": tolerance, "atol": least, "method": "LSODA", "events": (dry, spent)}
    found = solve_ivp(slopes, (0, length), start, dense_output=True, **options)
    is_dry, is_spent = map(np.size, found.t_events or np.empty((2, 0)))
    return PlugFlow(found.t[-1], is_dry > 0, is_spent > 0, inlet, found.sol)
