"""Laws fitted to a spacer's rows."""

import logging
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.jobs.running import Row
from osmostudy.physics.spacer_laws import LAWS_OF, Friction, Sherwood
from osmostudy.records.schemas import UNSTABLE
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.measuring.interpolation import error_between
from osmostudy.spacer.measuring.quantities import PointResults
from osmostudy.spacer.records import SEPARATE_ERRORS, STEADY

log = logging.getLogger(__name__)

_INERTIAL = 0.01  # of f: a smaller excess over creeping flow is lost in the errors
_FITS = 0.02  # the worst residual of one law across the onset
_APART = 1.06  # the ratio of two Reynolds numbers that can show a slope


def laws_of(case: SpacerCase, points: list[PointResults], warnings: list[str]) -> list[Row]:
    """Return the rows of `laws.parquet`, fitted to the velocities whose numbers can be believed.

    There are none if no velocity has such numbers. A vessel repeats the `warnings`.
    """
    solved, H = [point for point in points if "sherwood" in point.row], case.spacer.thickness
    if not solved:
        return []
    rows, lines = [point.row for point in solved], warnings.copy()
    left_out = [point.row for point in points if "sherwood" not in point.row]
    for row in (row for row in left_out if row["status"] != UNSTABLE):
        lines.append(f"the laws leave out {row['superficial_velocity']:.4g} m/s: {row['status']}")
    if all(row["schmidt_exponent"] is None for row in rows):
        lines.append("the exponent of Sc was not found, and is Lévêque's 1/3")
        log.warning(lines[-1])
    assert solved[0].creeping_gradient
    diameter = rows[0]["hydraulic_diameter"] / H
    creeping = 2 * solved[0].creeping_gradient * rows[0]["porosity"] * diameter**2
    common: Row = {"kind": case.spacer.kind, "thickness": H, "warnings": "\n".join(lines)}
    common["unsteady_reynolds"] = _unsteady_reynolds(rows, left_out)
    if not case.numerics.stability:
        common["regime"] = None
    return [law | common for law in fitted_laws(rows, creeping)]


def _unsteady_reynolds(fitted: list[Row], left_out: list[Row]) -> float | None:
    """Return the Re above which the flow is known to oscillate, if the laws know nothing of that.

    That is the onset, or the slowest unstable flow. Laws that hold means over time have none.
    """
    unstable, first = [row["reynolds"] for row in left_out if row["status"] == UNSTABLE], fitted[0]
    if not unstable or any("time_step" in row for row in fitted):
        return None
    if onset := first.get("onset_velocity"):
        unstable.append(onset / first["superficial_velocity"] * first["reynolds"])
    return min(unstable)


def fit_friction(reynolds: NDArray, f: NDArray, creeping: float) -> Friction:
    """Fit f, whose product with Re is `creeping` at rest. One point gives Ergun's c = 0."""
    excess = f - creeping / reynolds
    inertial = excess > _INERTIAL * f
    if not inertial.any():
        return Friction(float(np.mean(f * reynolds)), 0.0, 0.0)
    x, weights = np.log(reynolds[inertial]), (excess / f)[inertial]
    c, log_b = _line(x, np.log(excess[inertial]), weights, 0.0)
    return Friction(creeping, float(np.exp(log_b)), c)


def fit_sherwood(reynolds: NDArray, sherwood: NDArray, schmidt: float, exponent: float) -> Sherwood:
    """Fit Sh. With one point Re gets the `exponent` of Sc, as it has in creeping flow."""
    b, log_a = _line(np.log(reynolds), np.log(sherwood / schmidt**exponent), None, exponent)
    return Sherwood(float(np.exp(log_a)), b, exponent)


def _line(x: NDArray, y: NDArray, weights: NDArray | None, slope: float) -> tuple[float, float]:
    """Return a slope and an intercept. Points too close to show a slope keep the one given."""
    if np.ptp(x) > 0.05:
        slope, intercept = np.polyfit(x, y, 1, w=weights)
        return float(slope), float(intercept)
    return slope, float(np.mean(y - slope * x))


class _Knot(NamedTuple):
    """A row, or the onset."""

    reynolds: float
    friction_factor: float
    sherwood: float
    friction_error: float
    sherwood_error: float
    exponent: float | None
    regime: str
    over_steady: tuple[float, float] | None
    """The ratios of f and Sh to those of the steady flow."""


def fitted_laws(rows: list[Row], creeping: float) -> list[Row]:
    """Fit laws to solved rows in order of velocity. `creeping` is f Re at rest.

    There is one pair of laws if that fits. Otherwise there is one pair up to the onset, and one
    from each row to the next.
    """
    first, knots = rows[0], _knots(rows)
    common = {
        **{key: first[key] for key in ("porosity", "open_area", "hydraulic_diameter", "schmidt")},
        "onset_velocity": first.get("onset_velocity"),
    }
    pieces = [_piece(knots, creeping, first["schmidt"])]
    steady = list(takewhile(lambda knot: knot.regime == STEADY, knots))
    worst = max(law["worst_residual"] for law in pieces[0])
    if len(steady) < len(knots) and (worst > _FITS or len(knots) == 2):
        above = [list(pair) for pair in pairwise(knots[max(0, len(steady) - 1) :])]
        groups = [steady, *above] if len(steady) > 1 else above
        pieces = [_piece(group, creeping, first["schmidt"]) for group in groups]
    return [law | common | {"piece": at} for at, laws in enumerate(pieces, 1) for law in laws]


def _knots(rows: list[Row]) -> list[_Knot]:
    """Return a knot for each row, and one at the onset, between the steady flows' values."""
    knots = []
    for row in rows:
        names = "pressure_gradient", "mass_transfer_coefficient"
        ratios = [row[name] / row[f"steady_{name}"] for name in names if f"steady_{name}" in row]
        others = (row[name] for name in (*SEPARATE_ERRORS, "schmidt_exponent"))
        values = row["reynolds"], row["friction_factor"], row["sherwood"], *others
        knots.append(_Knot._make([*values, row.get("regime", STEADY), tuple(ratios) or None]))
    scale = rows[0]["reynolds"] / rows[0]["superficial_velocity"]
    onset = scale * (rows[0].get("onset_velocity") or 0)
    for at, (slow, fast) in enumerate(pairwise(knots), 1):
        is_first = slow.regime == STEADY != fast.regime
        is_between = _APART * slow.reynolds < onset < fast.reynolds / _APART
        if is_first and is_between and fast.over_steady:
            share = np.log(onset / slow.reynolds) / np.log(fast.reynolds / slow.reynolds)
            low, high = np.array(slow[1:3]), np.array(fast[1:3]) / fast.over_steady
            f, sherwood = low * (high / low) ** share
            errors = np.maximum(slow[3:5], fast[3:5])
            between = _Knot._make([onset, f, sherwood, *errors, *slow[5:]])
            return [*knots[:at], between, *knots[at:]]
    return knots


def _error_between_steady(knots: list[_Knot], values: NDArray) -> float:
    """Estimate a law's largest relative error between steady knots, which no residual shows."""
    errors = (
        error_between(fast.reynolds / slow.reynolds, high / low)
        for (slow, fast), (low, high) in zip(pairwise(knots), pairwise(values), strict=True)
        if slow.regime == fast.regime == STEADY
    )
    return max(errors, default=0.0)


def _piece(knots: list[_Knot], creeping: float, schmidt: float) -> list[Row]:
    reynolds, f, sherwood, *errors = np.array([knot[:5] for knot in knots]).T
    exponents = [knot.exponent for knot in knots if knot.exponent is not None]
    friction = fit_friction(reynolds, f, creeping)
    transfer = fit_sherwood(reynolds, sherwood, schmidt, float(np.mean(exponents or [1 / 3])))
    # Between two knots, what oscillation adds may rise early or late.
    added = np.log([knot.over_steady for knot in knots if knot.over_steady] or [(1, 1)])
    between = np.abs(np.diff(added, axis=0)).max(axis=0, initial=0) / 2
    between = between + [
        _error_between_steady(knots, values) for values in (f * reynolds, sherwood)
    ]
    fits: list[tuple[str, Friction | Sherwood, NDArray]] = [
        ("a/Re + b Re^c", friction, friction(reynolds) / f),
        ("a Re^b Sc^c", transfer, transfer(reynolds, schmidt) / sherwood),
    ]
    return [
        {
            "quantity": name,
            "formula": formula,
            **law._asdict(),
            "reynolds_min": reynolds.min(),
            "reynolds_max": reynolds.max(),
            "worst_residual": np.abs(ratio - 1).max(),
            "estimated_error": error.max() + unknown,
            "points": len(knots),
            "regime": " and ".join(dict.fromkeys(knot.regime for knot in knots)),
        }
        for name, (formula, law, ratio), error, unknown in zip(
            LAWS_OF, fits, errors, between, strict=True
        )
    ]
