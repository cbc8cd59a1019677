"""The quantities of a solved plant, in SI units. docs/vessel-files.md defines each."""

import numpy as np
from numpy.typing import NDArray

from osmostudy.jobs.running import Row
from osmostudy.physics.plug_flow import Stream
from osmostudy.vessel.inputs import Operation
from osmostudy.vessel.solving.plant import Passage, Plant

_POINTS_PER_ELEMENT = 20


def _between(plant: Plant, feed: Stream, brine: Stream, salt: float, area: float) -> Row:
    """Return the columns of a stretch whose membrane has that `area`, and passed that `salt`."""
    flow = feed.flow - brine.flow
    permeate = salt / flow if flow > 0 else None
    has_rejection = permeate is not None and feed.concentration
    return {
        "pressure": feed.pressure + plant.permeate_pressure,
        "permeate_flow": flow,
        "permeate_concentration": permeate,
        "recovery": flow / feed.flow,
        "rejection": 1 - permeate / feed.concentration if has_rejection else None,
        "pressure_drop": feed.pressure - brine.pressure,
        "brine_concentration": brine.concentration,
        "brine_flow": brine.flow,
        "brine_pressure": brine.pressure + plant.permeate_pressure,
        "mean_permeate_velocity": flow / area,
    }


def _area(passage: Passage) -> float:
    element = passage.bank.vessel.element
    return passage.bank.vessels * element.count * element.area


def stage(plant: Plant, passage: Passage, operation: Operation) -> Row:
    feed, bank = passage.feed, passage.bank
    row = _between(plant, feed, passage.brine, passage.salt_passed, _area(passage))
    added = row["pressure"] if passage.stage == 1 else bank.boost
    return row | {
        "stage": passage.stage,
        "vessels": bank.vessels,
        "count": bank.vessel.element.count,
        "boost": bank.boost,
        "flow_rate": feed.flow,
        "concentration": feed.concentration,
        "pump_power": feed.flow * added / operation.pump_efficiency,
    }


def totals(plant: Plant, passages: list[Passage], operation: Operation) -> Row:
    stages = [stage(plant, passage, operation) for passage in passages]
    salt, area = sum(one.salt_passed for one in passages), sum(map(_area, passages))
    whole = _between(plant, passages[0].feed, passages[-1].brine, salt, area)
    # The device feeds as much water as the brine brings, and at the feed's pressure at most.
    regained = operation.energy_recovery_efficiency * whole["brine_pressure"]
    given_back = whole["brine_flow"] * min(regained, whole["pressure"]) / operation.pump_efficiency
    power, flow = sum(row["pump_power"] for row in stages) - given_back, whole["permeate_flow"]
    return whole | {
        "pressure_drop": sum(row["pressure_drop"] for row in stages),
        "specific_energy": power / flow if flow > 0 else None,
        "water_permeability": plant.vessel.A,
        "salt_permeability": plant.vessel.B,
    }


def profile(plant: Plant, passage: Passage) -> dict[str, NDArray]:
    """Return the values along one of the stage's vessels, from its own inlet."""
    vessel, found = passage.bank.vessel, passage.plug_flow
    x = np.linspace(0, found.length, vessel.element.count * _POINTS_PER_ELEMENT + 1)
    streams = [found.at(place) for place in x]
    flow, bulk, pressure = np.array(streams).T
    flux, wall, permeate = np.array([through for through, _ in map(vessel.local, x, streams)]).T
    _, reynolds, schmidt = np.array([vessel.numbers(stream) for stream in streams]).T
    return {
        "stage": np.full(len(x), passage.stage),
        "x": x,
        "flow_rate": flow,
        "concentration": bulk,
        "wall_concentration": wall,
        "permeate_concentration": permeate,
        "permeate_velocity": flux * vessel.gap.open_area,
        "pressure": pressure + plant.permeate_pressure,
        "osmotic_pressure": vessel.water.osmotic_pressure(bulk),
        "wall_osmotic_pressure": vessel.water.osmotic_pressure(wall),
        "reynolds": reynolds,
        "schmidt": schmidt,
    }


def wall_factor(profiles: list[dict[str, NDArray]]) -> float | None:
    """Return the highest concentration at any membrane over the feed's, unless that is zero."""
    feed = profiles[0]["concentration"][0]
    return max(along["wall_concentration"].max() for along in profiles) / feed if feed else None


def joined(profiles: list[dict[str, NDArray]]) -> dict[str, NDArray]:
    """Join the stages' profiles, with x from the first one's inlet."""
    starts = np.cumsum([0] + [along["x"][-1] for along in profiles])
    shifted = [along | {"x": along["x"] + x} for along, x in zip(profiles, starts, strict=False)]
    return {name: np.concatenate([along[name] for along in shifted]) for name in profiles[0]}


def elements(plant: Plant, passage: Passage, along: dict[str, NDArray]) -> list[Row]:
    rows, element, found = [], passage.bank.vessel.element, passage.plug_flow
    for number in range(element.count):
        part = slice(number * _POINTS_PER_ELEMENT, (number + 1) * _POINTS_PER_ELEMENT + 1)
        x, bulk, wall = (along[key][part] for key in ("x", "concentration", "wall_concentration"))
        salt = found.salt_passed(x[-1]) - found.salt_passed(x[0])
        row = _between(plant, found.at(x[0]), found.at(x[-1]), salt, element.area)
        modulus = np.trapezoid(wall / bulk, x) / np.ptp(x) if bulk.all() else None
        row |= {
            "stage": passage.stage,
            "element": number + 1,
            "flow_rate": along["flow_rate"][part][0],
            "concentration": bulk[0],
            "polarisation_modulus": modulus,
            "reynolds": along["reynolds"][part][0],
        }
        rows.append(row)
    return rows
