"""The runs of a table, in SI units, and checked."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.jobs.running import Warn
from osmostudy.measurements.inputs import MAX_PRESSURE, MeasuredMembrane, Rig
from osmostudy.measurements.records import OF_ONE_STREAM, OF_TWO_STREAMS
from osmostudy.measurements.table.choice import ONE_STREAM, TWO_STREAMS
from osmostudy.measurements.table.reader import Arrange, read_blocks
from osmostudy.measurements.table.values import with_recycle
from osmostudy.physics.fluid import Fluid
from osmostudy.physics.solutes import ZERO_CELSIUS

log = logging.getLogger(__name__)

LEAST_RUNS, _MOST_NAMED = 3, 5
# The table's quantity for each field of `Runs`. A run can do without its readings of salt and drop.
_QUANTITIES = {
    "flow_rate": "feed flow",
    "pressure": "feed pressure",
    "permeate_pressure": "permeate pressure",
    "concentration": "feed concentration",
    "temperature": "feed temperature",
    "permeate_flow": "permeate flow",
    "other_concentration": "other concentration",
    "other_flow_rate": "other flow",
    "permeate_concentration": "permeate concentration",
    "salt_flux": "salt flux",
    "pressure_drop": "pressure drop",
}
_MILD = 8  # °C, above which a reading of exactly 0 °C is a dead sensor's


class Runs(NamedTuple):
    """The runs of a table, with an array for each value. What a run lacks is not a number.

    With two streams, `flow_rate`, `pressure` and `concentration` are those on the active layer,
    whether that is the feed or the draw, and `permeate_pressure` is the pressure behind it.
    """

    run: NDArray
    line: NDArray
    place: NDArray
    flow_rate: NDArray
    pressure: NDArray
    permeate_pressure: NDArray
    concentration: NDArray
    temperature: NDArray
    permeate_flow: NDArray
    other_concentration: NDArray
    other_flow_rate: NDArray
    permeate_concentration: NDArray
    salt_flux: NDArray
    pressure_drop: NDArray

    @property
    def have_two_streams(self) -> bool:
        return not np.isnan(self.other_flow_rate).all()

    @property
    def kinds(self) -> tuple[str, str, str]:
        """Return the names of the readings that are fitted."""
        return OF_TWO_STREAMS if self.have_two_streams else OF_ONE_STREAM

    @property
    def readings(self) -> NDArray:
        return np.column_stack([getattr(self, name) for name in self.kinds])

    @property
    def are_salty(self) -> NDArray:
        """Tell which runs have a reading of the salt that crosses the membrane."""
        return ~np.isnan(self.readings[:, 1])

    def only(self, chosen: NDArray) -> "Runs":
        return Runs(*(column[chosen] for column in self))

    def named(self, chosen: NDArray) -> str:
        names = [f"{self.run[at]} ({self.place[at]})" for at in np.flatnonzero(chosen)]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return f"{'runs' if len(names) > 1 else 'run'} {', '.join(names[:_MOST_NAMED])}{more}"


@contextmanager
def blaming_the_table(membrane: MeasuredMembrane) -> Iterator[None]:
    """Name the table, and its key, in any error about the input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"membrane.measurements: {membrane.measurements}: {error}") from None


def read_runs(
    membrane: MeasuredMembrane, fluid: Fluid, rig: Rig, warn: Warn, arrange: Arrange = with_recycle
) -> Runs:
    """Read the table that a membrane names, and log how it was understood."""
    parts = read_blocks(membrane, fluid, rig, arrange)
    needs = TWO_STREAMS if rig.has_two_streams else ONE_STREAM
    wanted = {*needs.needed, *needs.optional, "permeate pressure"}
    defaults = {"feed temperature": fluid.kelvin, "permeate pressure": 0}

    def gathered(name: str) -> NDArray:
        absent = [np.full(len(part.places), defaults.get(name, np.nan)) for part in parts]
        found = (part.values.get(name, own) for part, own in zip(parts, absent, strict=True))
        return np.concatenate(list(found) if name in wanted else absent)

    places = np.concatenate([part.places for part in parts])
    lines = np.array([row.number for part in parts for row in part.block.rows])
    values = {key: gathered(quantity) for key, quantity in _QUANTITIES.items()}
    return _usable(Runs(np.arange(1, len(places) + 1), lines, places, **values), fluid, warn)


def _impossible(runs: Runs, fluid: Fluid) -> dict[str, NDArray]:
    """Return each reason why a run may be impossible, with the runs for which it holds."""
    limit, celsius = fluid.water.limit, runs.temperature - ZERO_CELSIUS
    feed, other = runs.concentration, runs.other_concentration
    permeate = runs.permeate_concentration
    needed = list(_QUANTITIES.items())[: -3 if runs.have_two_streams else -5]
    is_dead = np.isclose(celsius, 0, atol=1e-9) & ((celsius > _MILD).mean() > 1 / 2)
    if runs.have_two_streams:
        flow, inflows = np.abs(runs.permeate_flow), np.c_[runs.flow_rate, runs.other_flow_rate]
        of_flows = {
            "no water crosses the membrane": flow == 0,
            "a stream does not flow": inflows.min(axis=1) <= 0,
            "more water crosses the membrane than a stream brings": flow >= inflows.max(axis=1),
            "nothing drives the water": (feed == other) & (runs.pressure == runs.permeate_pressure),
        }
    else:
        of_flows = {
            "no permeate flows": runs.permeate_flow <= 0,
            "the permeate's flow is not below the feed's": runs.permeate_flow >= runs.flow_rate,
            "the pressure is not above the permeate's": runs.pressure <= runs.permeate_pressure,
            "the pressure drop is over half the pressure": runs.pressure_drop > runs.pressure / 2,
        }
    return {
        **{f"the {name} is missing": np.isnan(getattr(runs, field)) for field, name in needed},
        "the temperature is exactly 0 °C, as a dead sensor shows,": is_dead,
        **of_flows,
        f"the pressure is above {MAX_PRESSURE / 1e5:g} bar": runs.pressure > MAX_PRESSURE,
        "a concentration is negative": (feed < 0) | (permeate < 0) | (other < 0),
        f"the feed has over {limit * SODIUM_CHLORIDE:.3g} g/L": feed > limit,
        f"the other stream has over {limit * SODIUM_CHLORIDE:.3g} g/L": other > limit,
        "the permeate is saltier than the feed": (feed > 0) & (permeate > feed),
    }


def _usable(runs: Runs, fluid: Fluid, warn: Warn) -> Runs:
    """Leave out impossible runs. If most are, a unit or a column is wrong, which is an error."""
    is_usable = np.ones(len(runs.run), bool)
    for reason, is_impossible in _impossible(runs, fluid).items():
        if (is_hit := is_impossible & is_usable).any():
            if is_hit.mean() > 1 / 2:
                hint = "check the columns and their units"
                raise InputError(f"{reason} in {runs.named(is_hit)}; {hint}")
            warn([f"{reason} in {runs.named(is_hit)}, which the fit leaves out"])
        is_usable &= ~is_impossible
    # Pure water says nothing of B, and a reading of zero is below what the meter can show.
    has_salt = np.fmax(runs.concentration, runs.other_concentration) > 0
    _, salt, drop = runs.readings.T
    is_salty, kind = has_salt & (np.abs(salt) > 0), runs.kinds[1]
    gaps = {
        f"{_QUANTITIES[kind]} is missing or zero": has_salt & ~is_salty,
        "pressure drop is missing": np.isnan(drop) & ~np.isnan(drop).all(),
    }
    for gap, is_there in gaps.items():
        if (is_hit := is_there & is_usable).any():
            log.info("  the %s in %s; the other readings are fitted", gap, runs.named(is_hit))
    if (count := is_usable.sum()) < LEAST_RUNS:
        raise InputError(
            f"has {count} usable runs, and a fit needs {LEAST_RUNS}; add runs. A vessel also takes "
            "a single test, as membrane.datasheet"
        )
    if not (is_usable & is_salty).any():
        raise InputError(
            "has no usable run with salt in feed and permeate, which B needs; add one, or give "
            "water_permeability and salt_permeability"
        )
    return runs._replace(**{kind: np.where(is_salty, salt, np.nan)}).only(is_usable)
