"""The velocity at which the steady flow turns unstable, refined between two rows that bracket it.

It is found with both degrees of the flow. The lower is the worse by far, so a third of their
difference is taken as the error. The mesh is refined until that meets the tolerance.
"""

import logging
import math
from collections.abc import Callable
from typing import NamedTuple

from osmostudy.errors import NoConvergenceError
from osmostudy.solvers.refinement import refine_until
from osmostudy.spacer.resources import FLOW_DEGREES
from osmostudy.spacer.solving.flow import CellFlow
from osmostudy.spacer.solving.unit_cell import UnitCell

log = logging.getLogger(__name__)

type Rates = dict[float, float]
"""Some growth rates in U/H, by ρUH/μ."""

_NEAR_ENOUGH, _LONGEST_STRIDE, _MOST_TRIALS = 0.01, 1.3, 16
_BEYOND = 1.5  # the factor by which a zero may lie outside the bracket of another discretisation


class Onset(NamedTuple):
    """The ρUH/μ of the onset, with its relative error."""

    gap_reynolds: float
    error: float
    obstacle: str | None = None
    """Why the error is above the tolerance, if it is."""


class OnsetGuess(NamedTuple):
    at: float
    slope: float
    """The slope of the growth rate against the logarithm of ρUH/μ."""
    error: float


def find_onset(bracket: Rates, first: UnitCell) -> Onset:
    """Find the onset from a stable point and an unstable one, which only give the first guess."""
    reach = min(bracket) / _BEYOND, max(bracket) * _BEYOND

    def solve_on(cell: UnitCell, guess: OnsetGuess) -> tuple[UnitCell, OnsetGuess]:
        lower, higher = _with_both_degrees(cell, guess, reach)
        error = abs(lower.at / higher.at - 1) / 3 + higher.error
        log.info("the onset is at ρUH/μ = %.4g, to %.2g %%", higher.at, 100 * error)
        return cell, higher._replace(error=error)

    (_, found), obstacle = refine_until(
        lambda last: last[1].error <= first.case.numerics.tolerance,
        solve_on(first, _secant(*bracket.items())),
        lambda last: last[0].finer(last[1].error, is_marched=first.domain.dimension == 3),
        lambda cell, last: solve_on(cell, last[1]),
    )
    return Onset(found.at, found.error, obstacle)


def _with_both_degrees(
    cell: UnitCell, guess: OnsetGuess, reach: tuple[float, float]
) -> tuple[OnsetGuess, OnsetGuess]:
    cell.plan("the onset")
    on_progress, lower, shape = cell.begin("the onset"), cell.flow(FLOW_DEGREES[0]), None
    near_enough = min(_NEAR_ENOUGH, cell.case.numerics.tolerance / 3)
    lower.solve(0)

    def growth_rate(flow: CellFlow, gap_reynolds: float) -> float:
        nonlocal shape
        if not (mode := flow.leading_mode(shape)):
            raise NoConvergenceError(f"no growth rate stood out at ρUH/μ = {gap_reynolds:.0f}")
        log.debug("at ρUH/μ = %.4g, the growth rate is %+.3g U/H", gap_reynolds, mode.growth_rate)
        shape = mode.shape
        return mode.growth_rate

    def lower_rate(gap_reynolds: float) -> float:
        lower.solve(gap_reynolds)
        lower.weaken_grad_div()
        return growth_rate(lower, gap_reynolds)

    try:
        first = zero_of(lower_rate, guess, reach, near_enough)
    except NoConvergenceError as error:  # too calm to have one, which counts as a large error
        log.info("with the lower degree, %s", error)
        first = guess._replace(at=2 * reach[1])
    is_in_bracket = reach[0] * _BEYOND <= first.at <= reach[1] / _BEYOND
    if not is_in_bracket:
        lower.solve(guess.at)
    on_progress(0.4)
    higher, state = cell.flow(FLOW_DEGREES[1]), lower.snapshot()
    lower.newton.close()

    def higher_rate(gap_reynolds: float) -> float:
        nonlocal state
        if not higher.solve_near(state, gap_reynolds):
            higher.solve(gap_reynolds)
            higher.weaken_grad_div()
        state = higher.snapshot()
        return growth_rate(higher, gap_reynolds)

    second = zero_of(higher_rate, first if is_in_bracket else guess, reach, near_enough)
    higher.newton.close()
    return first, second


def zero_of(
    rate: Callable[[float], float],
    guess: OnsetGuess,
    reach: tuple[float, float],
    near_enough: float,
) -> OnsetGuess:
    """Find a zero by secants, within any bracket. The last one is not tried, as each is dear."""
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


def _next_guess(rates: Rates, slope: float) -> OnsetGuess:
    *earlier, (at, rate) = rates.items()
    if earlier and (secant := _secant(earlier[-1], (at, rate))).slope > 0:
        slope = secant.slope
    longest = math.log(_LONGEST_STRIDE)
    guess = at * math.exp(min(longest, max(-longest, -rate / slope)))
    above = min((x for x in rates if rates[x] > 0), default=math.inf)
    below = max((x for x in rates if rates[x] <= 0 and x < above), default=0)
    guess = guess if below <= guess <= above else math.sqrt(below * above)
    return OnsetGuess(guess, slope, math.inf)


def _secant(one: tuple[float, float], other: tuple[float, float]) -> OnsetGuess:
    slope = (other[1] - one[1]) / math.log(other[0] / one[0])
    zero = one[0] * math.exp(-one[1] / slope) if slope > 0 else math.nan
    return OnsetGuess(zero, slope, math.inf)
