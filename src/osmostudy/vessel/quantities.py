"""The quantities of a solved vessel, in SI units. docs/vessels.md defines each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from osmostudy.physics.plug_flow import March
from osmostudy.vessel.inputs import Operation
from osmostudy.vessel.model import Vessel

_POINTS_PER_ELEMENT = 20


def _between(found: March, start: float, end: float) -> dict[str, Any]:
    feed, brine = found.at(start), found.at(end)
    flow, salt = feed.flow - brine.flow, found.salt_passed(end) - found.salt_passed(start)
    permeate = salt / flow if flow > 0 else None
    return {
        "pressure": feed.pressure,
        "permeate_flow": flow,
        "permeate_concentration": permeate,
        "recovery": flow / feed.flow,
        "rejection": 1 - permeate / feed.concentration
        if permeate is not None and feed.concentration
        else None,
        "pressure_drop": feed.pressure - brine.pressure,
        "brine_concentration": brine.concentration,
    }


def totals(vessel: Vessel, found: March, operation: Operation) -> dict[str, Any]:
    feed, brine, whole = found.inlet, found.at(found.length), _between(found, 0, found.length)
    given_back = operation.energy_recovery_efficiency * brine.flow * brine.pressure
    power = (feed.flow * feed.pressure - given_back) / operation.pump_efficiency
    flow = whole["permeate_flow"]
    return whole | {
        "specific_energy": power / flow if flow > 0 else None,
        "mean_permeate_velocity": flow / (vessel.element.count * vessel.element.area),
        "water_permeability": vessel.A,
        "salt_permeability": vessel.B,
    }


def profile(vessel: Vessel, found: March) -> dict[str, NDArray]:
    x = np.linspace(0, found.length, vessel.element.count * _POINTS_PER_ELEMENT + 1)
    streams = [found.at(place) for place in x]
    flow, bulk, pressure = np.array(streams).T
    flux, wall, permeate = np.array([vessel.local(stream)[0] for stream in streams]).T
    _, reynolds, schmidt = np.array([vessel.numbers(stream) for stream in streams]).T
    return {
        "x": x,
        "flow_rate": flow,
        "concentration": bulk,
        "wall_concentration": wall,
        "permeate_concentration": permeate,
        "permeate_velocity": flux * vessel.gap.open_area,
        "pressure": pressure,
        "osmotic_pressure": vessel.water.osmotic_pressure(bulk),
        "wall_osmotic_pressure": vessel.water.osmotic_pressure(wall),
        "reynolds": reynolds,
        "schmidt": schmidt,
    }


def elements(vessel: Vessel, found: March, along: dict[str, NDArray]) -> list[dict[str, Any]]:
    rows = []
    for number in range(vessel.element.count):
        own = slice(number * _POINTS_PER_ELEMENT, (number + 1) * _POINTS_PER_ELEMENT + 1)
        x, bulk, wall = (along[key][own] for key in ("x", "concentration", "wall_concentration"))
        row = _between(found, x[0], x[-1])
        row |= {
            "element": number + 1,
            "flow_rate": along["flow_rate"][own][0],
            "concentration": bulk[0],
            "mean_permeate_velocity": row["permeate_flow"] / vessel.element.area,
            "polarisation_modulus": np.trapezoid(wall / bulk, x) / np.ptp(x)
            if bulk.all()
            else None,
            "reynolds": along["reynolds"][own][0],
        }
        rows.append(row)
    return rows
