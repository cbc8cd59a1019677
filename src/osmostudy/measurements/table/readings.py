"""A column's cells in SI units: salt by volume, by mass or by conductivity, and flows by mass."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs import units
from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.inputs.tables.headings import ABSOLUTE, PARTS_PER, Heading
from osmostudy.measurements.inputs import MeasuredMembrane
from osmostudy.measurements.table.headers import columns_line
from osmostudy.physics.conductivity import CONDUCTIVITY
from osmostudy.physics.fluid import Fluid, waters_at
from osmostudy.physics.solutes import ZERO_CELSIUS
from osmostudy.physics.water import Law, molar_concentration

ATMOSPHERE, _PPM_AGREES = 101_325, 0.005
# For each kind of quantity: its SI unit, a usual one, and the SI unit by mass if it has one.
_UNITS = {
    "flow": ("m^3/s", "L/min", "kg/s"),
    "flux": ("m/s", "LMH", "kg/m^2/s"),
    "salt flux": ("mol/m^2/s", "g/m^2/h", ""),
    "velocity": ("m/s", "cm/s", ""),
    **dict.fromkeys(("pressure", "drop"), ("Pa", "bar", "")),
    "concentration": ("mol/m^3", "mg/L", ""),
    "conductivity": ("S/m", "µS/cm", ""),
    "temperature": ("K", "°C", ""),
    **dict.fromkeys(("recovery", "rejection", "passage"), ("", "%", "")),
}


class Column(NamedTuple):
    heading: Heading
    values: NDArray
    """The numbers, with NaN where a cell is empty."""
    units: NDArray
    """The unit of each cell."""


class Reading(NamedTuple):
    values: NDArray
    is_by_mass: NDArray
    """Where a flow or a flux is still to be divided by its stream's density."""


class Converter:
    """A converter of one block's columns to SI units. Its temperature is read first."""

    def __init__(
        self, places: NDArray, fluid: Fluid, membrane: MeasuredMembrane, *, is_si: bool
    ) -> None:
        self._places, self._fluid, self._membrane, self._is_si = places, fluid, membrane, is_si
        self.kelvin = np.full(len(places), fluid.celsius + ZERO_CELSIUS)
        self.remarks: list[str] = []
        """How values were converted, for the echo of the table."""
        self.heeded: set[str] = set()
        """The keys of the file that have had an effect."""

    @cached_property
    def density(self) -> Law:
        return waters_at(self._fluid, self.kelvin).density

    def read(self, column: Column) -> Reading:
        found, is_by_mass = column.values.copy(), np.zeros(len(column.values), bool)
        is_read = ~np.isnan(found)
        for unit in dict.fromkeys(column.units[is_read]):
            has_unit = is_read & (column.units == unit)
            try:
                values, is_by_mass[has_unit] = self._in_si(
                    column.heading, np.where(has_unit, column.values, np.nan), str(unit)
                )
            except ValueError as error:
                at = error.args[1] if len(error.args) > 1 else has_unit.argmax()
                is_of_a_cell = len(error.args) > 1 or unit != column.heading.unit
                place = f"{self._places[at]}, " if is_of_a_cell else ""
                reason = str(error.args[0]).replace("'1 ", "'")
                raise InputError(f"{place}column '{column.heading.text}': {reason}") from None
            found[has_unit] = values[has_unit]
        return Reading(found, is_by_mass)

    def _in_si(self, one: Heading, values: NDArray, unit: str) -> tuple[NDArray, bool]:
        """Return the values, and whether they are by mass. A ValueError may carry a row too."""
        si, example, by_mass = _UNITS[one.kind]
        if not si:
            return _as_fractions(one, values, unit), False
        if not (unit or self._is_si):
            raise ValueError(
                f"has no unit, which is ambiguous; add it, as in '{one.text} [{example}]', or in "
                f"{columns_line({one.text: f'{one.meaning} [{example}]'})}"
            )
        if one.kind == "temperature":  # other code pages have another °
            unit = re.sub(r"^[^ -~℃℉]+|^[?]", "°", unit)
            return _each(lambda _, value: units.to_kelvin(f"{value} {unit}"), values), False
        if one.kind == "concentration":
            return self._as_concentration(values, unit), False
        if one.kind == "pressure" and (absolute := ABSOLUTE.fullmatch(unit)):
            self.remarks.append(f"'{one.text}' is absolute, so 1 atm is taken off it")
            return values * _size(absolute[1], si, example) - ATMOSPHERE, False
        if by_mass and (size := units.size_in(unit, by_mass)):
            return values * size, True
        values = values * _size(unit, si, example)
        return self._of_conductivity(one, values) if one.kind == "conductivity" else values, False

    def _as_concentration(self, values: NDArray, unit: str) -> NDArray:
        if parts := PARTS_PER.fullmatch(unit):
            return self._of_parts(values * (1e-3 if parts[1].lower() == "m" else 1), unit)
        if self._fluid.solute and units.mass_fraction(f"1 {unit}"):
            shares = _each(lambda _, value: units.mass_fraction(f"{value} {unit}") or 0, values)
            return self._by_volume(shares)
        return values * _size(unit, *_UNITS["concentration"][:2])

    def _by_volume(self, mass_fractions: NDArray) -> NDArray:
        solute, celsius = self._fluid.solute, self.kelvin - ZERO_CELSIUS
        if not solute:
            return mass_fractions * (self._fluid.density or 0) / SODIUM_CHLORIDE
        return _each(lambda at, w: molar_concentration(solute, w, celsius[at]), mass_fractions)

    def _of_parts(self, thousandths: NDArray, unit: str) -> NDArray:
        """Read ppm or ppt, which are by volume to some and by mass to others."""
        by_volume = thousandths / SODIUM_CHLORIDE
        if meant := self._membrane.ppm:
            self.heeded.add("ppm")
            return by_volume if meant == "mg/L" else self._by_volume(thousandths / 1000)
        difference = np.nanmax(np.abs(self.density(by_volume) / 1000 - 1) + 0 * by_volume)
        if difference > _PPM_AGREES:
            raise ValueError(
                f"'{unit}' is ambiguous: by volume and by mass it differs by {difference:.1%} "
                "here; write `ppm: mg/L` or `ppm: mg/kg` under membrane"
            )
        return by_volume

    def _of_conductivity(self, one: Heading, values: NDArray) -> NDArray:
        if not self._fluid.solute:
            cure = "add fluid.solute, or a column in mg/L"
            raise ValueError(f"a conductivity fixes no amount of an unknown salt; {cure}")
        # What passes a membrane from sea water is nearly all sodium chloride.
        law = CONDUCTIVITY["NaCl" if one.quantity.startswith("permeate") else self._fluid.solute]
        stated, own = self._membrane.conductivity_at, one.celsius and one.celsius + ZERO_CELSIUS
        if stated and own in (None, stated):
            self.heeded.add("conductivity_at")
        stated = own or stated or 25 + ZERO_CELSIUS
        kelvin = np.full(len(values), self.kelvin if stated == "run" else stated)
        found = law.mass_fraction(np.nan_to_num(values).clip(0), kelvin - ZERO_CELSIUS)
        if (is_beyond := ~(found <= law.limit)).any():
            cure = "check its unit, or add a column in g/L"
            raise ValueError(f"is beyond {law.description}; {cure}", is_beyond.argmax())
        at = "each run's temperature" if stated == "run" else f"{kelvin[0] - ZERO_CELSIUS:.3g} °C"
        self.remarks.append(f"'{one.text}' holds at {at}, and is converted by {law.description}")
        return self._by_volume(found) * np.sign(values)


def _size(unit: str, si: str, example: str) -> float:
    return units.to_si(f"1 {unit}", si, f"1 {example}")


def _each(function: Callable[[int, float], float], values: NDArray) -> NDArray:
    found = values.copy()
    for at in np.flatnonzero(~np.isnan(values)):
        try:
            found[at] = function(int(at), float(values[at]))
        except ValueError as error:
            raise ValueError(str(error), at) from None
    return found


def _as_fractions(one: Heading, values: NDArray, unit: str) -> NDArray:
    """Read a recovery, a rejection or a passage. Only a rejection is never as small as 1 %."""
    is_small = np.nanmax(values) <= 1
    if unit.lower() in ("-", "–", "1", "fraction") or (is_small and one.kind == "rejection"):
        return values
    if unit.lower() not in ("", "%", "percent", "pct"):
        raise ValueError(f"'{unit}' is no share; write % or fraction")
    if is_small and not unit:
        raise ValueError(fraction_or_per_cent(one, values))
    return values / 100


def fraction_or_per_cent(one: Heading, values: NDArray) -> str:
    """Return the message for a column whose numbers, all below 1, may be either."""
    units = "kg/kg" if one.kind == "concentration" else "fraction", "%"
    first, second = (columns_line({one.text: f"{one.meaning} [{unit}]"}) for unit in units)
    return (
        f"{np.nanmax(values):g} is ambiguous: it may be a fraction, as a workbook stores a cell "
        f"that shows per cent, or in per cent; write {first} or {second}"
    )
