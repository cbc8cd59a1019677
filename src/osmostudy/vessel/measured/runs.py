"""The runs of a table, in SI units, and checked."""

import logging
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs import units
from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.physics.fluid import Fluid
from osmostudy.physics.solutes import ZERO_CELSIUS
from osmostudy.physics.water import molar_concentration
from osmostudy.records.warnings import Warnings
from osmostudy.vessel.inputs import MAX_PRESSURE
from osmostudy.vessel.measured.table import EXAMPLE, Column, Table, read_table

log = logging.getLogger(__name__)

LEAST_RUNS = 3
_NEEDED = "flow", "pressure", "concentration"
_SI = {"flow": ("m^3/s", "L/min"), "pressure": ("Pa", "bar"), "concentration": ("mol/m^3", "mg/L")}
_SI |= {"drop": _SI["pressure"], "temperature": ("K", "°C")}


class Runs(NamedTuple):
    """An array each. The last two are not a number where they were not measured."""

    run: NDArray
    line: NDArray
    flow_rate: NDArray
    pressure: NDArray
    permeate_pressure: NDArray
    concentration: NDArray
    temperature: NDArray
    permeate_flow: NDArray
    permeate_concentration: NDArray
    pressure_drop: NDArray

    def only(self, chosen: NDArray) -> "Runs":
        return Runs(*(column[chosen] for column in self))

    def named(self, chosen: NDArray) -> str:
        names = [f"{self.run[at]} (line {self.line[at]})" for at in np.flatnonzero(chosen)]
        more = f" and {len(names) - 5} more" * (len(names) > 5)
        return f"run{'s' * (len(names) > 1)} {', '.join(names[:5])}{more}"


def read_runs(path: Path, fluid: Fluid, warnings: Warnings) -> Runs:
    table = read_table(path)
    _refuse_missing(table)
    columns, count = table.columns, len(table.lines)
    understood = (f"  {name}: {column.heading.text}" for name, column in columns.items())
    ignored = [f"  not used: {', '.join(table.ignored)[:300]}"] * bool(table.ignored)
    log.info("\n".join([f"the columns of {count} runs, as understood:", *understood, *ignored]))
    is_si = not any(unit for column in columns.values() for unit in column.units) and all(
        value > 9e3 for value in columns["feed pressure"].values if value > 0
    )

    def values(name: str, default: float = np.nan, kelvin: NDArray | None = None) -> NDArray:
        if name not in columns:
            return np.full(count, default)
        return _in_si(columns[name], table.lines, fluid, kelvin, is_si=is_si)

    if "feed temperature" not in columns:
        warnings.add([f"{path.name} has no temperature, so {fluid.celsius:.4g} °C is assumed"])
    kelvin = values("feed temperature", fluid.celsius + ZERO_CELSIUS)
    pressure, permeate = values("feed pressure"), values("permeate flow")
    flow, drop = values("feed flow"), values("pressure drop")
    runs = Runs(
        run=np.arange(1, count + 1),
        line=np.array(table.lines, int),
        flow_rate=flow if "feed flow" in columns else values("brine flow") + permeate,
        pressure=pressure,
        permeate_pressure=values("permeate pressure", 0),
        concentration=values("feed concentration", kelvin=kelvin),
        temperature=kelvin,
        permeate_flow=permeate,
        permeate_concentration=values("permeate concentration", kelvin=kelvin),
        pressure_drop=np.where(np.isnan(drop), pressure - values("brine pressure"), drop),
    )
    return _usable(runs, fluid, warnings)


def _refuse_missing(table: Table) -> None:
    given = set(table.columns) | ({"feed flow"} if "brine flow" in table.columns else set())
    needed = [*(f"feed {kind}" for kind in _NEEDED), "permeate flow", "permeate concentration"]
    if missing := [name for name in needed if name not in given]:
        others = ", ".join(f"'{name[:40]}'" for name in table.ignored[:12])
        cure = f"head the columns like this: {EXAMPLE}"
        if re.search(r"cond|\bEC\b", others, re.I) and missing[0].endswith("concentration"):
            cure = "a conductivity fixes no amount of salt, so add a column in mg/L"
        raise InputError(
            f"has no column for the {' or the '.join(missing)}"
            f"{f', and {others} could not be used' * bool(others)}; {cure}"
        )


def _in_si(
    column: Column, lines: list[int], fluid: Fluid, kelvin: NDArray | None, *, is_si: bool
) -> NDArray:
    """`kelvin` is for a concentration, which may be by mass."""
    kind, found = column.heading.quantity.split()[1], np.array(column.values)
    si, example = _SI[kind]

    @cache
    def size(unit: str) -> tuple[float, bool]:
        if not (unit or is_si):
            name = column.heading.text
            raise ValueError(f"has no unit, which is ambiguous; add it, as in '{name} [{example}]'")
        share = units.mass_fraction(f"1 {unit}") if kelvin is not None and fluid.solute else None
        return (1, True) if share else (units.to_si(f"1 {unit}", si, f"1 {example}"), False)

    for at in np.flatnonzero(~np.isnan(found)):
        value, unit = float(found[at]), column.units[at]
        try:
            if kind == "temperature" and (unit or is_si):  # other code pages have another °
                found[at] = units.to_kelvin(f"{value} {re.sub(r'^[^ -~℃℉]+|^[?]', '°', unit)}")
            elif not size(unit)[1]:
                found[at] = value * size(unit)[0]
            elif fluid.solute and kelvin is not None:
                w = units.mass_fraction(f"{value} {unit}") or 0
                found[at] = molar_concentration(fluid.solute, w, kelvin[at] - ZERO_CELSIUS)
        except ValueError as error:
            place = f"line {lines[at]}, " * bool(at or unit != column.heading.unit)
            reason = str(error).replace("'1 ", "'")
            raise InputError(f"{place}column '{column.heading.text}': {reason}") from None
    return found


def _usable(runs: Runs, fluid: Fluid, warnings: Warnings) -> Runs:
    """A few runs that cannot be are left out. Many point to a wrong unit or column."""
    limit = fluid.water.limit
    faults = {
        "a cell is empty": np.isnan(runs[2:-2]).any(axis=0),
        "no permeate flows": runs.permeate_flow <= 0,
        "the permeate's flow is not below the feed's": runs.permeate_flow >= runs.flow_rate,
        "the pressure is not above the permeate's": runs.pressure <= runs.permeate_pressure,
        f"the pressure is above {MAX_PRESSURE / 1e5:g} bar": runs.pressure > MAX_PRESSURE,
        "a concentration is negative": (runs.concentration < 0) | (runs.permeate_concentration < 0),
        f"the feed has over {limit * SODIUM_CHLORIDE:.3g} g/L": runs.concentration > limit,
        "the permeate is saltier than the feed": (runs.concentration > 0)
        & (runs.permeate_concentration > runs.concentration),
    }
    is_usable = np.ones(len(runs.run), bool)
    for reason, is_faulty in faults.items():
        if (own := is_faulty & is_usable).any():
            if own.mean() > 1 / 2:
                raise InputError(
                    f"{reason} in {runs.named(own)}; check the columns and their units"
                )
            warnings.add([f"{reason} in {runs.named(own)}, which the fit leaves out"])
        is_usable &= ~is_faulty
    # Pure water says nothing of B, and a reading of zero is below what the meter can show.
    is_salty = (runs.concentration > 0) & (runs.permeate_concentration > 0)
    salt = np.where(is_salty, runs.permeate_concentration, np.nan)
    if (count := (is_usable & is_salty).sum()) < LEAST_RUNS:
        raise InputError(
            f"has {count} usable runs with salt in feed and permeate, and a fit needs "
            f"{LEAST_RUNS}; add runs, or give a single test as membrane.datasheet"
        )
    return runs._replace(permeate_concentration=salt).only(is_usable)
