"""Where a vessel's laws do not hold, or it passes what its elements allow.

A file's own limits overrule DuPont's for FilmTec's 8-inch elements. Their flows, recovery and flux
are of sea-water elements, and were read second-hand, from form 45-D01695.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.inputs.plausible import SIZES
from osmostudy.physics.solutes import ZERO_CELSIUS
from osmostudy.vessel.inputs import Element, Limits, VesselCase
from osmostudy.vessel.solving.feed_gap import FeedGap
from osmostudy.vessel.solving.plant import Vessel

_SLACK = 1.02  # on a law's range
_SPENT = 0.05  # of the pressure, by which it exceeds the osmotic one
_SCHMIDT_RATIO = 2
# In d_h Re Sc: the length below which the inlet's thin layer of salt matters between two membranes.
_DEVELOPED = 0.05
_SMALLEST_SPIRAL = 0.1  # m²
_SCALING = 1.5  # the concentration factor from which scaling is worth a thought
_AREAS, _LENGTHS = (25, 45), (0.75, 1.1)  # m² and m, of an 8-inch element
_MOST_BRACKISH, _LEAST_SEA_WATER = 10 * SIZES["g/L"], 20 * SIZES["g/L"]
# By key: its name, its unit, and the column of an element that it limits.
_LIMITED = {
    "feed_flow": ("feed flow", "m³/h", "flow_rate"),
    "pressure": ("pressure", "bar", "pressure"),
    "pressure_drop": ("pressure drop", "bar", "pressure_drop"),
    "flux": ("flux", "LMH", "mean_permeate_velocity"),
    "recovery": ("recovery", "%", "recovery"),
    "brine_flow": ("brine flow", "m³/h", "brine_flow"),
    "vessel_pressure_drop": ("vessel's pressure drop", "bar", ""),
    "temperature": ("feed's temperature", "°C", ""),
}
# In those units: for a feed from a well or after ultrafiltration, and for a conventional one.
_ANY = {
    "feed_flow": (16, 14),
    "pressure": (83, 83),
    "pressure_drop": (1, 1),
    "vessel_pressure_drop": (3.5, 3.5),
    "temperature": (45, 45),
}
_EIGHT_INCH: dict[str, dict[str, Any]] = {
    "": _ANY,
    "sea-water": _ANY | {"brine_flow": (3, 3.4), "recovery": (15, 13), "flux": (36, 32)},
    "brackish": _ANY | {"pressure": (41, 41)},
    "none": {},
}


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
    uncovered = "; the error estimates do not cover that" if gap.errors else ""
    for outside in (reynolds > high * _SLACK, reynolds < low / _SLACK):
        if outside.any():
            used = reynolds[outside]
            yield (
                f"the spacer's laws hold for Re from {low:.4g} to {high:.4g}, but are used from "
                f"{used.min():.4g} to {used.max():.4g} {where(outside)}{uncovered}"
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


class Limit(NamedTuple):
    value: float
    source: str


def limits_of(case: VesselCase) -> dict[str, Limit]:
    given, element, found = case.limits or Limits(), case.element, {}
    if _AREAS[0] <= element.area <= _AREAS[1] and _LENGTHS[0] <= element.length <= _LENGTHS[1]:
        kind = given.element or _usual_element(case.operation.concentration)
        for key, figures in _EIGHT_INCH[kind].items():
            name = "brackish" if figures != _EIGHT_INCH["sea-water"][key] else "sea-water"
            source = f"for an 8-inch {name} element"
            if name == kind == "brackish":
                source += "; set limits.element if yours is another"
            found[key] = Limit(figures[given.pretreatment == "conventional"], source)
    for key, (_, unit, _) in _LIMITED.items():
        if value := getattr(given, key):
            shown = value - ZERO_CELSIUS if unit == "°C" else value / SIZES[unit]
            found[key] = Limit(shown, f"that limits.{key} sets")
    return found


def _usual_element(concentration: float) -> str:
    if concentration >= _LEAST_SEA_WATER:
        return "sea-water"
    return "brackish" if concentration < _MOST_BRACKISH else ""


def passed_in_vessel(limits: dict[str, Limit], elements: list[dict[str, Any]]) -> Iterator[str]:
    for key, (name, unit, column) in _LIMITED.items():
        if column and key in limits:
            values = {row["element"]: row[column] / SIZES[unit] for row in elements}
            if beyond := {at: v for at, v in values.items() if _passes(key, v, limits[key])}:
                worst = (min if key == "brine_flow" else max)(beyond.values())
                span = element_span(min(beyond), max(beyond))
                yield f"the {name} of {span} reaches {_beyond(key, worst, limits[key])}"
    drop = sum(row["pressure_drop"] for row in elements) / SIZES["bar"]
    yield from passed("vessel_pressure_drop", drop, limits)


def passed(key: str, value: float, limits: dict[str, Limit]) -> Iterator[str]:
    if key in limits and _passes(key, value, limits[key]):
        yield f"the {_LIMITED[key][0]} is {_beyond(key, value, limits[key])}"


def _passes(key: str, value: float, limit: Limit) -> bool:
    return (value - limit.value) * (-1 if key == "brine_flow" else 1) > 1e-9 * limit.value


def _beyond(key: str, value: float, limit: Limit) -> str:
    side, unit = "above" if value > limit.value else "below", _LIMITED[key][1]
    digits = next((n for n in range(3, 9) if f"{value:.{n}g}" != f"{limit.value:.{n}g}"), 3)
    return f"{value:.{digits}g} {unit}, {side} the limit of {limit.value:.4g} {unit} {limit.source}"


def element_span(first: int, last: int) -> str:
    return f"element {first}" if first == last else f"elements {first} to {last}"
