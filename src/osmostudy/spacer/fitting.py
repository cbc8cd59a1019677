"""Laws fitted to a spacer's rows, and the onset of unsteadiness between them."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osmostudy.physics.spacer_laws import Friction, Sherwood

type Row = dict[str, Any]

_INERTIAL = 0.01  # of f: a smaller excess over creeping flow is lost in the errors


def onset_velocity(rows: list[Row]) -> float | None:
    """Where the growth rate first turns positive. The rows are in order of velocity."""
    known = [(r["superficial_velocity"], r["growth_rate"]) for r in rows if "growth_rate" in r]
    for (slow, below), (fast, above) in pairwise(known):
        if below <= 0 < above:
            return slow + (fast - slow) * below / (below - above)
    return None


def fit_friction(reynolds: NDArray, f: NDArray, creeping: float) -> Friction:
    """`creeping` is f Re at rest. One point beyond creeping flow gives Ergun's form, c = 0."""
    excess = f - creeping / reynolds
    inertial = excess > _INERTIAL * f
    if not inertial.any():
        return Friction(float(np.mean(f * reynolds)), 0.0, 0.0)
    x, weights = np.log(reynolds[inertial]), (excess / f)[inertial]
    c, log_b = _line(x, np.log(excess[inertial]), weights, 0.0)
    return Friction(creeping, float(np.exp(log_b)), c)


def fit_sherwood(reynolds: NDArray, sherwood: NDArray, schmidt: float, exponent: float) -> Sherwood:
    """With one point, Re gets the `exponent` of Sc: in creeping flow only their product matters."""
    b, log_a = _line(np.log(reynolds), np.log(sherwood / schmidt**exponent), None, exponent)
    return Sherwood(float(np.exp(log_a)), b, exponent)


def _line(x: NDArray, y: NDArray, weights: NDArray | None, slope: float) -> tuple[float, float]:
    """Slope and intercept. Points too close together to show a slope keep the one given."""
    if np.ptp(x) > 0.05:
        slope, intercept = np.polyfit(x, y, 1, w=weights)
        return float(slope), float(intercept)
    return slope, float(np.mean(y - slope * x))


def fitted_laws(rows: list[Row], creeping: float, exponent: float) -> list[Row]:
    """From solved rows, in order of velocity."""
    reynolds, f, sherwood = (
        np.array([row[name] for row in rows])
        for name in ("reynolds", "friction_factor", "sherwood")
    )
    first, onset = rows[0], onset_velocity(rows)
    friction = fit_friction(reynolds, f, creeping)
    transfer = fit_sherwood(reynolds, sherwood, first["schmidt"], exponent)
    unsteady = [row["reynolds"] for row in rows if row.get("above_onset")]
    if onset:
        unsteady.append(onset / first["superficial_velocity"] * first["reynolds"])
    common = {
        **{key: first[key] for key in ("porosity", "open_area", "hydraulic_diameter", "schmidt")},
        "reynolds_min": reynolds.min(),
        "reynolds_max": reynolds.max(),
        "points": len(rows),
        "estimated_error": max(row["estimated_error"] for row in rows),
        "onset_velocity": onset,
        "unsteady_reynolds": min(unsteady, default=None),
    }
    fits: dict[str, tuple[str, Friction | Sherwood, NDArray]] = {
        "friction_factor": ("a/Re + b Re^c", friction, friction(reynolds) / f),
        "sherwood": ("a Re^b Sc^c", transfer, transfer(reynolds, first["schmidt"]) / sherwood),
    }
    return [
        {"quantity": name, "formula": formula, "worst_residual": np.abs(ratio - 1).max()}
        | law._asdict()
        | common
        for name, (formula, law, ratio) in fits.items()
    ]
