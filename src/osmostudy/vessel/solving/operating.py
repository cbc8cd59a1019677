"""A plant at the pressure or the recovery that its file asks for, or the reason why it has none."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq

from osmostudy.errors import SolveError
from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.physics.plug_flow import Stream
from osmostudy.vessel.inputs import MAX_PRESSURE, Operation
from osmostudy.vessel.solving.plant import Passage, Plant, recovery_of

_MOST_DRAWN_BACK = 0.05  # of the permeate, by a membrane that passes no salt

type AtPressure = Callable[[float], list[Passage]]


def operated(plant: Plant, operation: Operation) -> list[Passage]:
    """Follow the feed, and refuse unless it reaches the end and water is made."""

    @cache
    def at(pressure: float) -> list[Passage]:
        return plant.follow(Stream(operation.flow_rate, operation.concentration, pressure))

    if operation.pressure:
        passages = at(operation.pressure - plant.permeate_pressure)
    else:
        passages = _at_recovery(plant, operation, at)
    for passage in passages:
        _check(plant, passage)
    return passages


def _check(plant: Plant, passage: Passage) -> None:
    found, vessel, fewer = passage.plug_flow, passage.bank.vessel, _or_fewer(plant)
    feed = found.inlet
    osmotic = vessel.water.osmotic_pressure(feed.concentration)
    bar = f"{(feed.pressure + plant.permeate_pressure) / 1e5:.3g} bar"
    if found.is_dry:
        raise SolveError(
            f"the feed runs dry {_along(plant, passage, found.length)}; raise operation.flow_rate, "
            f"or lower operation.pressure{fewer}"
        )
    if feed.pressure <= osmotic and not vessel.B:
        below = f"is below the feed's osmotic pressure, {osmotic / 1e5:.3g} bar"
        below += ", and the permeate's pressure together" if plant.permeate_pressure else ""
        raise SolveError(
            f"operation.pressure, {bar}, {below}, so the vessel makes no water; raise it"
            if passage.stage == 1
            else f"the pressure before stage {passage.stage}, {bar}, {below}, so that stage makes "
            f"no water; raise stages.{passage.stage - 1}.boost, or drop the stage"
        )
    if found.is_spent:
        raise SolveError(
            f"friction takes all of the feed's {bar} {_along(plant, passage, found.length)}; "
            f"lower operation.flow_rate{fewer}, or raise operation.pressure"
        )
    places = np.linspace(0, found.length, 201)
    flows = np.array([found.at(x).flow for x in places])
    made, drawn_back = feed.flow - flows.min(), flows[-1] - flows.min()
    if drawn_back > _MOST_DRAWN_BACK * made:
        raise SolveError(
            "friction takes the pressure below the osmotic one "
            f"{_along(plant, passage, places[flows.argmin()])}, and so uses it up: the rest would "
            f"draw permeate back; lower operation.flow_rate{fewer}"
        )


def _or_fewer(plant: Plant) -> str:
    """Name the keys of the file that could shorten the feed's way, as a further cure."""
    keys = dict.fromkeys(bank.count_key for bank in plant.banks if bank.vessel.element.count > 1)
    return "".join(f", or {key}" for key in keys)


def _along(plant: Plant, passage: Passage, x: float) -> str:
    stage = f" in stage {passage.stage}" if plant.has_stages else ""
    return f"{x:.3g} m along the vessel's {passage.bank.vessel.length:.3g} m{stage}"


def _at_recovery(plant: Plant, operation: Operation, at: AtPressure) -> list[Passage]:
    recovery, water = operation.recovery or 0, plant.vessel.water

    def excess(pressure: float) -> float:
        return recovery_of(at(pressure)) - recovery if pressure else -recovery

    area = sum(bank.vessels * bank.vessel.open_membrane for bank in plant.banks)
    ideal = operation.flow_rate * recovery / (plant.vessel.A * area)
    of_brine = water.osmotic_pressure(operation.concentration / (1 - recovery))
    high = min(MAX_PRESSURE, ideal + of_brine)
    while (missing := -excess(high)) > 0 and high < MAX_PRESSURE:
        high = min(MAX_PRESSURE, 2 * high)
    if missing > 0:
        cure = "operation.flow_rate" if at(high)[-1].plug_flow.is_spent else "operation.recovery"
        raise SolveError(
            f"no pressure gives a recovery of {100 * recovery:.4g} %: even "
            f"{MAX_PRESSURE / 1e5:g} bar gives {100 * (recovery - missing):.3g} %; lower {cure}"
        )
    passages = at(pressure := brentq(excess, 0, high, rtol=1e-10))
    # With a boost, the recovery leaps when the feed first reaches that pump.
    if passages[-1].plug_flow.is_spent or abs(recovery_of(passages) - recovery) > 1e-6:
        raise _too_little_recovery(plant, at, pressure, recovery)
    if (brine := passages[-1].brine.concentration) > water.limit:
        raise SolveError(
            f"no pressure gives a recovery of {100 * recovery:.4g} %: the brine would hold "
            f"{brine * SODIUM_CHLORIDE:.3g} g/L, beyond {water.beyond_limit}; keep "
            f"operation.recovery below {100 * (1 - operation.concentration / water.limit):.0f} %"
        )
    return passages


def _too_little_recovery(
    plant: Plant, at: AtPressure, pressure: float, recovery: float
) -> SolveError:
    """Name the least recovery: that of the pressure which just carries the brine to the end."""
    low, high = pressure, MAX_PRESSURE
    while high > 1.001 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if at(middle)[-1].plug_flow.is_spent else (low, middle)
    found, spent = at(high), at(0.999999 * pressure)[-1]
    least, last = math.ceil(100 * recovery_of(found)), found[-1].plug_flow
    cure = f"lower operation.flow_rate{_or_fewer(plant)}"
    cure += ", or a boost" if any(bank.boost for bank in plant.banks) else ""
    if not (last.is_dry or last.is_spent) and 100 * recovery < least < 100:
        cure = f"raise operation.recovery to at least {least} %, or {cure}"
    return SolveError(
        f"a recovery of {100 * recovery:.4g} % is too low for this flow: it needs only "
        f"{(pressure + plant.permeate_pressure) / 1e5:.3g} bar, and friction takes all of that "
        f"{_along(plant, spent, spent.plug_flow.length)}; {cure}"
    )
