"""Feed that flows along a membrane as a plug, with its salt layer as a film. In SI units."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from osmostudy.physics.water import Expr, Law, Water

_DRY = 1e-4  # of the inflow


class Stream(NamedTuple):
    flow: Expr
    concentration: Expr
    pressure: Expr
    """Over the permeate's."""


class Permeation(NamedTuple):
    flux: Expr
    wall: Expr
    """The concentration at the membrane."""
    permeate: Expr


type Local = Callable[[Stream], tuple[Permeation, Expr]]
"""What permeates from a stream, and the pressure that it loses in each metre."""


def _film(flux: Expr, decay: Expr, B: Expr, theta: Expr) -> Permeation:
    """`decay` is exp(−J/k)."""
    permeate = B * theta / (flux * decay + B)
    return Permeation(flux, permeate * (flux + B) / B, permeate)


def _excess(through: Permeation, A: Expr, pressure: Expr, osmotic: Callable) -> Expr:
    return through.flux - A * (pressure - osmotic(through.wall) + osmotic(through.permeate))


def permeation(
    A: float, B: float, osmotic: Callable[[float], float], feed: Stream, k: float
) -> Permeation:
    """J = A(ΔP − π(θw) + π(θp)), with θp = Bθw/(J + B) and θw − θp = (θ − θp) exp(J/k)."""
    from scipy.optimize import brentq  # slow to import, and short channels never come here

    theta = feed.concentration

    def at(flux: float) -> Permeation:
        decay = math.exp(-max(-30, min(flux / k, 30)))
        return _film(flux, decay, B, theta) if B else Permeation(flux, theta / decay, 0.0)

    def excess(flux: float) -> float:
        return _excess(at(flux), A, feed.pressure, osmotic)

    highest = A * max(feed.pressure, 0)
    lowest = 0 if B else min(0, A * (feed.pressure - osmotic(theta)))
    if excess(lowest) >= 0 or excess(highest) <= 0:
        return at(lowest if excess(lowest) >= 0 else highest)
    return at(brentq(excess, lowest, highest, xtol=1e-24, rtol=1e-14))


def permeations(A: Expr, B: Expr, water: Water, feeds: Stream, k: Expr) -> Permeation:
    """The same for arrays, with B > 0. The water's laws have an array for each coefficient."""
    from scipy.optimize.elementwise import find_root

    def excess(flux: Expr, own: Expr) -> Expr:
        through = _film(flux, np.exp(-np.minimum(flux / k[own], 30)), B[own], theta[own])
        kappa = Law(tuple(terms[:, own]), water.kappa.top[own])
        return _excess(through, A[own], pressure[own], lambda theta: kappa(theta) * theta)

    theta, pressure = feeds.concentration, np.maximum(feeds.pressure, 1)
    terms, each = np.array(water.kappa.coefficients), np.arange(len(A))
    bracket = 0 * A, 1.01 * A * pressure
    flux = find_root(excess, bracket, args=(each,), tolerances={"xrtol": 1e-10}).x
    return _film(flux, np.exp(-np.minimum(flux / k, 30)), B, theta)


class March(NamedTuple):
    """A stream, followed to the end of its membrane, or to where its water or pressure ends."""

    length: float
    is_dry: bool
    is_spent: bool
    inlet: Stream
    solution: Any

    def at(self, x: float) -> Stream:
        return _stream(self.inlet, self.solution(x))

    def salt_passed(self, x: float) -> float:
        """Up to x, in mol/s."""
        return float(self.solution(x)[3] * self.inlet.flow * self.inlet.concentration)


def _stream(inlet: Stream, state: Any) -> Stream:
    """The state holds flow and salt as fractions of the inlet's, and the pressure lost."""
    water = max(float(state[0]), _DRY / 10)
    concentration = inlet.concentration * max(float(state[1]), 0) / water
    return Stream(inlet.flow * water, concentration, inlet.pressure - float(state[2]))


def march(
    inlet: Stream,
    length: float,
    area: float,
    local: Local,
    tolerance: float,
    least_pressure: float = -math.inf,
) -> March:
    """Along a membrane of that length and area, with error control."""
    from scipy.integrate import solve_ivp

    def slopes(_: float, state: Any) -> list[float]:
        through, gradient = local(_stream(inlet, state))
        water = through.flux * area / (length * inlet.flow)
        salt = water * through.permeate / inlet.concentration if inlet.concentration else 0.0
        return [-water, -salt, gradient, salt]

    def dry(_: float, state: Any) -> float:
        return state[0] - _DRY

    def spent(_: float, state: Any) -> float:
        return min(inlet.pressure - state[2] - least_pressure, 1e9)

    dry.terminal = spent.terminal = True  # type: ignore[attr-defined]
    accuracy = {"rtol": tolerance, "atol": [1e-3 * tolerance * size for size in (1, 1, 1e3, 1e-3)]}
    found = solve_ivp(
        slopes,
        (0, length),
        [1, 1, 0, 0],
        "LSODA",
        dense_output=True,
        events=(dry, spent),
        **accuracy,
    )
    is_dry, is_spent = (len(times) > 0 for times in found.t_events)
    return March(found.t[-1], is_dry, is_spent, inlet, found.sol)


def outlets(
    inlets: Stream, length: float, area: float, local: Local, tolerance: float
) -> tuple[Expr, Expr, Expr]:
    """Of many streams at once: the permeate's flow and concentration, and the pressure lost."""
    from scipy.integrate import solve_ivp

    def slopes(_: float, state: Any) -> Any:
        water, salt, lost = state.reshape(3, -1)
        flow = np.maximum(inlets.flow - water, _DRY * inlets.flow)
        theta = np.maximum(inlets.flow * inlets.concentration - salt, 0) / flow
        through, gradient = local(Stream(flow, theta, inlets.pressure - lost))
        water = through.flux * area / length
        return np.r_[water, water * through.permeate, gradient]

    start = np.zeros(3 * len(inlets.flow))
    least = tolerance * length * slopes(0, start) + 1e-300
    found = solve_ivp(slopes, (0, length), start, rtol=tolerance, atol=least, first_step=length / 2)
    water, salt, lost = found.y[:, -1].reshape(3, -1)
    return water, salt / water, lost
