"""What an 8-inch element allows: DuPont's figures for FilmTec's sea-water elements.

Flows, recovery and flux are those for a feed from a well or after ultrafiltration, the widest. They
were read second-hand, from form 45-D01695. Brackish elements allow more recovery and flux.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from osmostudy.inputs.plausible import SIZES
from osmostudy.vessel.inputs import VesselCase

_AREAS, _LENGTHS = (25, 45), (0.75, 1.1)  # m² and m, of an 8-inch element
_LEAST_SEA_WATER = 20 * SIZES["g/L"]
_VESSELS_DROP, _WARMEST = 3.5, 45  # bar and °C


class _Limit(NamedTuple):
    column: str
    name: str
    value: float
    unit: str
    is_for_any_feed: bool = True


_LARGEST = (
    _Limit("flow_rate", "feed flow", 16, "m³/h"),
    _Limit("pressure", "pressure", 83, "bar"),
    _Limit("pressure_drop", "pressure drop", 1, "bar"),
    _Limit("mean_permeate_velocity", "flux", 36, "LMH", is_for_any_feed=False),
    _Limit("recovery", "recovery", 15, "%", is_for_any_feed=False),
)
_LEAST_BRINE = 3.0  # m³/h


def limits_passed(case: VesselCase, elements: list[dict[str, Any]]) -> Iterator[str]:
    area, length = case.element.area, case.element.length
    if not (_AREAS[0] <= area <= _AREAS[1] and _LENGTHS[0] <= length <= _LENGTHS[1]):
        return
    is_sea_water = case.operation.concentration >= _LEAST_SEA_WATER
    for column, name, most, unit, is_for_any_feed in _LARGEST:
        values = {row["element"]: row[column] / SIZES[unit] for row in elements}
        over = [number for number, value in values.items() if value > most * (1 + 1e-9)]
        if over and (is_for_any_feed or is_sea_water):
            yield (
                f"the {name} of {element_span(over[0], over[-1])} reaches "
                + _beyond(max(values.values()), most, unit)
            )
    if (drop := sum(row["pressure_drop"] for row in elements) / SIZES["bar"]) > _VESSELS_DROP:
        yield (
            f"the vessel's pressure drop is {drop:.3g} bar, above the limit of {_VESSELS_DROP} bar "
            "for a vessel of 8-inch elements"
        )
    brine = (elements[-1]["flow_rate"] - elements[-1]["permeate_flow"]) / SIZES["m³/h"]
    if is_sea_water and brine < _LEAST_BRINE:
        yield f"the brine flow is {_beyond(brine, _LEAST_BRINE, 'm³/h')}"
    if case.fluid.celsius > _WARMEST:
        yield f"the feed is at {_beyond(case.fluid.celsius, _WARMEST, '°C')}"


def _beyond(value: float, limit: float, unit: str) -> str:
    side = "above" if value > limit else "below"
    return (
        f"{value:.3g} {unit}, {side} the limit of {limit:g} {unit} for an 8-inch sea-water element"
    )


def element_span(first: int, last: int) -> str:
    return f"element {first}" if first == last else f"elements {first} to {last}"
