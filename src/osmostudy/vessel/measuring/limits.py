"""The limits of an element, and the warnings where a vessel exceeds them.

For 8-inch elements they are DuPont's for FilmTec, read second-hand from form 45-D01695, unless the
file gives its own. DuPont's limits on brine flow, recovery and flux are for sea-water elements.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from osmostudy.inputs.plausible import SIZES
from osmostudy.physics.solutes import ZERO_CELSIUS
from osmostudy.vessel.inputs import Element, Limits, VesselCase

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


class Limit(NamedTuple):
    value: float
    source: str


def _is_eight_inch(element: Element) -> bool:
    return _AREAS[0] <= element.area <= _AREAS[1] and _LENGTHS[0] <= element.length <= _LENGTHS[1]


def limits_of(case: VesselCase) -> dict[str, Limit]:
    given, found = case.limits or Limits(), {}
    if _is_eight_inch(case.element):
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


def unchecked(case: VesselCase, limits: dict[str, Limit]) -> Iterator[str]:
    """Name the limits that an 8-inch element lacks, or a user would think that they were met."""
    has_figures = _is_eight_inch(case.element) and (case.limits or Limits()).element != "none"
    if has_figures and (keys := [key for key in _LIMITED if key not in limits]):
        names = ", ".join(_LIMITED[key][0] for key in keys)
        yield (
            f"these limits could not be checked, as they are known only for sea-water elements: "
            f"{names}; give your element's as {', '.join(f'limits.{key}' for key in keys)}"
        )


def _usual_element(concentration: float) -> str:
    if concentration >= _LEAST_SEA_WATER:
        return "sea-water"
    return "brackish" if concentration < _MOST_BRACKISH else ""


def exceeded_in_vessel(limits: dict[str, Limit], elements: list[dict[str, Any]]) -> Iterator[str]:
    for key, (name, unit, column) in _LIMITED.items():
        if column and key in limits:
            values = {row["element"]: row[column] / SIZES[unit] for row in elements}
            if beyond := {at: v for at, v in values.items() if _exceeds(key, v, limits[key])}:
                worst = (min if key == "brine_flow" else max)(beyond.values())
                span = element_span(min(beyond), max(beyond))
                yield f"the {name} of {span} reaches {_beyond(key, worst, limits[key])}"
    drop = sum(row["pressure_drop"] for row in elements) / SIZES["bar"]
    yield from exceeded("vessel_pressure_drop", drop, limits)


def exceeded(key: str, value: float, limits: dict[str, Limit]) -> Iterator[str]:
    if key in limits and _exceeds(key, value, limits[key]):
        yield f"the {_LIMITED[key][0]} is {_beyond(key, value, limits[key])}"


def _exceeds(key: str, value: float, limit: Limit) -> bool:
    return (value - limit.value) * (-1 if key == "brine_flow" else 1) > 1e-9 * limit.value


def _beyond(key: str, value: float, limit: Limit) -> str:
    side, unit = "above" if value > limit.value else "below", _LIMITED[key][1]
    digits = next((n for n in range(3, 9) if f"{value:.{n}g}" != f"{limit.value:.{n}g}"), 3)
    return f"{value:.{digits}g} {unit}, {side} the limit of {limit.value:.4g} {unit} {limit.source}"


def element_span(first: int, last: int) -> str:
    return f"element {first}" if first == last else f"elements {first} to {last}"
