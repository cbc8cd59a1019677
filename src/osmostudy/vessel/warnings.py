"""Where along a vessel its laws do not hold, or its membrane does no work."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from osmostudy.vessel.feed_gap import FeedGap
from osmostudy.vessel.inputs import Element
from osmostudy.vessel.limits import element_span
from osmostudy.vessel.model import Vessel

_SLACK = 1.02  # on a law's range
_SPENT = 0.05  # of the pressure, by which it exceeds the osmotic one
_SCHMIDT_RATIO = 2
# In d_h Re Sc: the length below which the inlet's thin layer of salt matters between two membranes.
_DEVELOPED = 0.05
_SMALLEST_SPIRAL = 0.1  # m²
_SCALING = 1.5  # the concentration factor from which scaling is worth a thought


def about_spacer(gap: FeedGap) -> Iterator[str]:
    yield from (f"of the spacer's own results: {warning}" for warning in gap.warnings)
    if gap.is_row:
        yield "the spacer is a 2D row, which mixes far less than a net"


def about_element(element: Element) -> Iterator[str]:
    if element.area < _SMALLEST_SPIRAL and not element.membranes:
        taken = "one membrane, as a lab cell has" if element.sides == 1 else "two membranes"
        yield (
            f"the gap is taken to have {taken}. With two it is half as wide as with one, and the "
            "feed twice as fast; confirm or correct that with element.membranes: 1 or 2"
        )


def about_inlet(vessel: Vessel, peclet: float, subject: str = "the channel") -> Iterator[str]:
    """Warn where plates are too short for their developed law. `peclet` is Re Sc at the inlet."""
    if not vessel.gap.is_empty:
        return
    sherwood = vessel.gap.laws.pieces[0].sherwood.a if not vessel.gap.errors else 140 / 17
    # Lévêque's Sh falls as the cube root of the length, so it reaches a lower limit later.
    needed = _DEVELOPED * peclet * vessel.gap.hydraulic_diameter * (140 / 17 / sherwood) ** 3
    if vessel.length < needed:
        yield (
            f"{subject} is too short for the developed Sherwood number of plates, {sherwood:.3g}: "
            f"it is {vessel.length:.3g} m long, and the salt's layer is still growing from the "
            f"inlet for {needed:.3g} m. The polarisation is overstated; `osmostudy simulate` "
            "resolves such a channel"
        )


def about_scaling(factor: float | None, recovery: float) -> Iterator[str]:
    """Warn of scale. Its salts are held back better than NaCl, so the recovery counts too."""
    if factor and max(factor, 1 / (1 - recovery)) >= _SCALING:
        yield (
            f"scaling is not modelled: the concentration factor at the wall reaches {factor:.3g}; "
            "check that the feed's carbonate, sulphate and silica stay dissolved at that"
        )


def about_vessel(
    vessel: Vessel, along: dict[str, NDArray], permeate_pressure: float
) -> Iterator[str]:
    gap, reynolds = vessel.gap, along["reynolds"]

    def where(holds: NDArray) -> str:
        x = along["x"][holds]
        count, length = vessel.element.count, vessel.element.length
        first, last = (min(count, int(end / length) + 1) for end in (x.min(), x.max()))
        return f"in {element_span(first, last)} ({x.min():.3g} to {x.max():.3g} m from the inlet)"

    yield from about_inlet(vessel, reynolds[0] * along["schmidt"][0])
    low, high = gap.laws.reynolds
    for outside in (reynolds > high * _SLACK, reynolds < low / _SLACK):
        if outside.any():
            used = reynolds[outside]
            yield (
                f"the spacer's laws hold for Re from {low:.4g} to {high:.4g}, but are used from "
                f"{used.min():.4g} to {used.max():.4g} {where(outside)}"
                + "; the error estimates do not cover that"
                * bool(gap.errors)
            )
    if (unsteady := reynolds >= gap.unsteady_reynolds).any():
        yield (
            f"the flow is above the spacer's onset of unsteadiness {where(unsteady)}, at a Re over "
            f"{gap.unsteady_reynolds:.4g}; its laws are those of a steady flow, so solve it "
            "again with numerics.unsteady: auto"
        )
    ratio = along["schmidt"] / gap.schmidt if gap.schmidt else np.ones_like(reynolds)
    if (far := (ratio > _SCHMIDT_RATIO) | (ratio < 1 / _SCHMIDT_RATIO)).any():
        yield (
            f"the spacer was solved at a Schmidt number of {gap.schmidt:.4g}, over twice or under "
            f"half that {where(far)}; solve it with this fluid"
        )
    if (saturated := along["wall_concentration"] > vessel.water.limit).any():
        yield (
            f"the wall's concentration passes {vessel.water.beyond_limit} {where(saturated)}; "
            "the laws of water are held at their last values there"
        )
    behind = vessel.water.osmotic_pressure(along["permeate_concentration"])
    across = along["osmotic_pressure"] - behind
    if (spent := across > (1 - _SPENT) * (along["pressure"] - permeate_pressure)).any():
        yield (
            f"the driving pressure is spent {where(spent)}: it is below the osmotic pressure "
            f"across the membrane, or within {100 * _SPENT:g} % of that"
        )
    if (backwards := along["permeate_velocity"] < 0).any():
        yield f"permeate flows back into the feed {where(backwards)}"
