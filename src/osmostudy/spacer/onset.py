"""The velocity at which the steady flow turns unstable, refined between two rows that bracket it.

It is found with both degrees of the flow. The lower is the worse by far, so a third of their
difference is taken as the error. The mesh is refined until that meets the tolerance.
"""

import logging
import math
from collections.abc import Callable
from typing import NamedTuple

from dolfinx import fem

from osmostudy.errors import NoConvergenceError
from osmostudy.spacer.cell import Cell
from osmostudy.spacer.flow import CellFlow
from osmostudy.spacer.meshes import Meshes, Rung
from osmostudy.spacer.resources import FLOW_DEGREES

log = logging.getLogger(__name__)

type Rates = dict[float, float]
"""Growth rates in U/H, by ρUH/μ."""

_NEAR_ENOUGH, _LONGEST_STRIDE, _MOST_TRIALS = 0.01, 1.3, 16
_BEYOND = 1.5  # the factor by which a zero may lie outside the bracket of another discretisation


class Onset(NamedTuple):
    inertia: float
    """ρUH/μ."""
    error: float
    """Relative."""
    obstacle: str | None = None
    """Why the error is above the tolerance, if it is."""


class Zero(NamedTuple):
    at: float
    slope: float
    """Of the growth rate, against the logarithm of ρUH/μ."""
    error: float


def find_onset(
    bracket: Rates, meshes: Meshes, rung: Rung, cell_on: Callable[[Rung], Cell]
) -> Onset:
    """`bracket` has a stable row and an unstable one. They only give the first guess."""
    guess, reach = _secant(*bracket.items()), (min(bracket) / _BEYOND, max(bracket) * _BEYOND)
    while True:
        cell = cell_on(rung)
        lower, higher = _with_both_degrees(cell, guess, reach)
        error = abs(lower.at / higher.at - 1) / 3 + higher.error
        log.info("the onset is at ρUH/μ = %.4g, to %.2g %%", higher.at, 100 * error)
        if error <= cell.case.numerics.tolerance:
            return Onset(higher.at, error)
        finer = meshes.finer(rung, error, is_marched=cell.domain.dimension == 3)
        if isinstance(finer, str):
            return Onset(higher.at, error, finer)
        rung, guess = finer, higher


def _with_both_degrees(cell: Cell, guess: Zero, reach: tuple[float, float]) -> tuple[Zero, Zero]:
    cell.plan("the onset")
    tell, near_enough = cell.begin("the onset"), min(_NEAR_ENOUGH, cell.case.numerics.tolerance / 3)
    lower = cell.flow(FLOW_DEGREES[0])
    shape = fem.Function(lower.system.spaces.u)
    lower.solve(0)

    def lower_rate(inertia: float) -> float:
        lower.solve(inertia)
        lower.ease()
        return _growth_rate(lower, shape, inertia)

    try:
        first = zero_of(lower_rate, guess, reach, near_enough)
    except NoConvergenceError as error:  # too calm to have one, which counts as a large error
        log.info("with the lower degree, %s", error)
        first = guess._replace(at=2 * reach[1])
    is_in_bracket = reach[0] * _BEYOND <= first.at <= reach[1] / _BEYOND
    if (start := first if is_in_bracket else guess) is guess:
        lower.solve(guess.at)
    tell(0.4)
    higher = cell.flow(FLOW_DEGREES[1])
    higher_shape, state = fem.Function(higher.system.spaces.u), lower.snapshot()
    higher_shape.interpolate(shape)
    lower.newton.linear.close()

    def higher_rate(inertia: float) -> float:
        nonlocal state
        if not higher.solve_near(state, inertia):
            higher.solve(inertia)
            higher.ease()
        state = higher.snapshot()
        return _growth_rate(higher, higher_shape, inertia)

    second = zero_of(higher_rate, start, reach, near_enough)
    higher.newton.linear.close()
    return first, second


def _growth_rate(flow: CellFlow, shape: fem.Function, inertia: float) -> float:
    if not (mode := flow.leading_mode(shape)):
        raise NoConvergenceError(f"no growth rate stood out at ρUH/μ = {inertia:.0f}")
    log.debug("at ρUH/μ = %.4g, the growth rate is %+.3g U/H", inertia, mode.growth_rate)
    return mode.growth_rate


def zero_of(
    rate: Callable[[float], float], guess: Zero, reach: tuple[float, float], near_enough: float
) -> Zero:
    """By secants, kept within any bracket. Each trial is dear, so the last secant is not tried."""
    rates: Rates = {}
    for _ in range(_MOST_TRIALS):
        at = guess.at
        rates[at] = rate(at)
        guess = _next_guess(rates, guess.slope)
        change = abs(math.log(guess.at / at))
        if change < near_enough * (1 if len(rates) == 1 else 2):
            return guess._replace(error=change / 2)
        if not reach[0] <= guess.at <= reach[1]:
            break
    raise NoConvergenceError(f"the growth rate found no zero near ρUH/μ = {guess.at:.0f}")


def _next_guess(rates: Rates, slope: float) -> Zero:
    *earlier, (at, rate) = rates.items()
    if earlier and (secant := _secant(earlier[-1], (at, rate))).slope > 0:
        slope = secant.slope
    longest = math.log(_LONGEST_STRIDE)
    guess = at * math.exp(min(longest, max(-longest, -rate / slope)))
    above = min((x for x in rates if rates[x] > 0), default=math.inf)
    below = max((x for x in rates if rates[x] <= 0 and x < above), default=0)
    return Zero(guess if below <= guess <= above else math.sqrt(below * above), slope, math.inf)


def _secant(one: tuple[float, float], other: tuple[float, float]) -> Zero:
    slope = (other[1] - one[1]) / math.log(other[0] / one[0])
    return Zero(one[0] * math.exp(-one[1] / slope) if slope > 0 else math.nan, slope, math.inf)
