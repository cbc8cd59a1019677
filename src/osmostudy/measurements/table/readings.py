"""A column's cells in SI units: salt by volume, by mass or by conductivity, and flows by mass."""

import re
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs import units
from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.inputs.tables.headings import ABSOLUTE, PARTS_PER, Heading
from osmostudy.inputs.tables.numerals import Numeral, decimal_sign
from osmostudy.measurements.inputs import MeasuredMembrane
from osmostudy.measurements.table.blocks import Block, Table
from osmostudy.measurements.table.headers import columns_line
from osmostudy.measurements.table.rows import MISSING
from osmostudy.physics.conductivity import CONDUCTIVITY
from osmostudy.physics.fluid import Fluid
from osmostudy.physics.solutes import ZERO_CELSIUS
from osmostudy.physics.water import molar_concentration

ATMOSPHERE, _PPM_AGREES = 101_325, 0.005
PURE_WATER = re.compile(r"(?i)(di|dw|de-?ioni[sz]ed|distilled|(ultra)?pure|milli-?q)( ?water)?")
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
}
_SHARES = {"": 0.01, "%": 0.01, "percent": 0.01, "pct": 0.01, "fraction": 1, "-": 1, "–": 1, "1": 1}
# Units in which no rig's reading reaches 1000.
_NEVER_A_THOUSAND = re.compile(r"(?i)[lg]mh|gfd|l.?.?m.?.?[2²].?h.*|bar|(?-i:M)|mol/l|%|.*°.*")


class Converter:
    """A reader of one block's columns, in SI units."""

    def __init__(
        self, block: Block, table: Table, fluid: Fluid, membrane: MeasuredMembrane
    ) -> None:
        self.block, self.table, self.fluid, self.membrane = block, table, fluid, membrane
        self.places = np.array([f"{table.place} {row.line}" for row in block.rows])
        self.kelvin = np.full(len(self.places), fluid.celsius + ZERO_CELSIUS)
        """Each run's temperature, on which salt by mass depends. The caller sets it."""
        self.densities: dict[str, NDArray] = {}
        """The density of each stream whose flow is by mass. The caller corrects it."""
        self.remarks: list[str] = []
        """What was concluded beyond the headings, for the echo of the table."""
        self.heeded: set[str] = set()
        """The keys of the file that have had an effect."""

    def read(self, column: int, one: Heading) -> NDArray:
        """Return the column under a heading, with NaN where a cell is empty."""
        cells = [row.at(column) for row in self.block.rows]
        numerals = [cell.numeral for cell in cells if cell.numeral]
        sign, found = decimal_sign(numerals) or self._decimal_sign, np.full(len(cells), np.nan)
        unit = self._unit(one, max((n.read(sign) or 0 for n in numerals if not n.unit), default=0))
        for run, (text, numeral) in enumerate(cells):
            try:
                if numeral and (value := numeral.read(sign)) is not None:
                    found[run] = self._in_si(one, value, numeral.unit or unit, run)
                elif numeral:
                    raise ValueError(
                        f"'{text}' is ambiguous, as its sign may be decimal or part the thousands; "
                        "write it without that sign, or with one more decimal"
                    )
                elif one.kind == "concentration" and PURE_WATER.fullmatch(text):
                    found[run] = 0
                elif not MISSING.fullmatch(text):
                    raise ValueError(f"'{text[:40]}' is no number; mend it, or empty the cell")
            except ValueError as error:
                reason = str(error).replace("'1 ", "'")
                raise InputError(f"{self.places[run]}, column '{one.text}': {reason}") from None
        return found

    @cached_property
    def _numerals(self) -> list[tuple[Heading, Numeral]]:
        return [
            (header.headings[at], numeral)
            for header, rows in self.table.blocks
            for at in header.understood
            for numeral in filter(None, (row.at(at).numeral for row in rows))
        ]

    @cached_property
    def _decimal_sign(self) -> str | None:
        """Return the table's decimal sign, for a column with only such numbers as 13.987.

        Other numbers may show it. So does one that would be impossible as thousands. Failing
        those, a file whose cells are parted by commas has points.
        """
        if any(len(numeral.values) == 1 for _, numeral in self._numerals):
            return decimal_sign(numeral for _, numeral in self._numerals)
        for one, numeral in self._numerals:
            if numeral.read(None) is None and _NEVER_A_THOUSAND.fullmatch(one.unit):
                return min(numeral.values, key=lambda sign: abs(numeral.values[sign]))
        return "." if self.table.sheet.separator == "," else None

    @cached_property
    def _is_si(self) -> bool:
        """Tell whether the table has no unit at all, and numbers that can only be SI."""
        sizes = [(one.quantity, abs(numeral.read(".") or 0)) for one, numeral in self._numerals]
        in_pascals = [size > 9e3 for name, size in sizes if size and name == "feed pressure"]
        in_metres = [size < 1e-4 for name, size in sizes if name in ("flux", "permeate flow")]
        signs = in_pascals or in_metres or [False]
        return all(signs) and not any(one.unit or numeral.unit for one, numeral in self._numerals)

    def _unit(self, one: Heading, largest: float) -> str:
        """Return the unit of a column's bare numbers. Up to 1, they may be fractions."""
        if not 0 < largest <= 1:
            return one.unit
        if one.kind == "rejection":  # which is never as small as 1 %
            return "fraction"
        is_formatted = "%" in one.unit and self.table.sheet.name and not one.is_unit_stated
        if is_formatted or not (one.unit or one.kind in _UNITS):
            either = "kg/kg" if one.kind == "concentration" else "fraction", "%"
            first, second = (columns_line({one.text: f"{one.meaning} [{u}]"}) for u in either)
            raise InputError(
                f"column '{one.text}': {largest:g} is ambiguous: it may be a fraction, which is "
                f"how a workbook stores 12 %, or in per cent; write {first} or {second}"
            )
        return one.unit

    def _in_si(self, one: Heading, value: float, unit: str, run: int) -> float:
        if one.kind not in _UNITS:
            if unit.lower() not in _SHARES:
                raise ValueError(f"'{unit}' is no share; write % or fraction")
            return value * _SHARES[unit.lower()]
        si, example, by_mass = _UNITS[one.kind]
        if not (unit or self._is_si):
            line = columns_line({one.text: f"{one.meaning} [{example}]"})
            raise ValueError(f"has no unit; add it to the heading, or write it as in {line}")
        if one.kind == "temperature":  # other code pages have another °
            return units.to_kelvin(f"{value} {re.sub(r'^[^ -~℃℉]+|^[?]', '°', unit)}")
        if one.kind == "concentration" and (parts := PARTS_PER.fullmatch(unit)):
            return self._of_parts(value / (1000 if parts[1].lower() == "m" else 1), unit, run)
        if one.kind == "concentration" and self.fluid.solute and _is_by_weight(unit):
            return self._by_volume(units.mass_fraction(f"{value} {unit}") or 0, run)
        if one.kind == "pressure" and (absolute := ABSOLUTE.fullmatch(unit)):
            self.remarks.append(f"'{one.text}' is absolute, so 1 atm is taken off it")
            return value * _size(absolute[1], si, example) - ATMOSPHERE
        if by_mass and (size := _size_if_any(unit, by_mass)):
            stream = "permeate" if one.kind == "flux" else one.quantity.split()[0]
            return value * size / self.densities.setdefault(stream, 0 * self.kelvin + 1000)[run]
        return value * _size(unit, si, example)

    def _by_volume(self, mass_fraction: float, run: int) -> float:
        if solute := self.fluid.solute:
            return molar_concentration(solute, mass_fraction, self.kelvin[run] - ZERO_CELSIUS)
        return mass_fraction * (self.fluid.density or 0) / SODIUM_CHLORIDE

    def _of_parts(self, thousandths: float, unit: str, run: int) -> float:
        """Read ppm or ppt, which are by volume to some and by mass to others."""
        by_volume, by_mass = thousandths / SODIUM_CHLORIDE, self._by_volume(thousandths / 1e3, run)
        if meant := self.membrane.ppm:
            self.heeded.add("ppm")
        elif by_volume and (difference := abs(by_mass / by_volume - 1)) > _PPM_AGREES:
            raise ValueError(
                f"'{unit}' is ambiguous: by volume and by mass it differs by {difference:.1%} "
                "here; write `ppm: mg/L` or `ppm: mg/kg` under membrane"
            )
        return by_mass if meant == "mg/kg" else by_volume

    def concentration(self, stream: str, conductivities: NDArray, one: Heading) -> NDArray:
        """Return a stream's salt, from conductivities that were read under a heading."""
        if not self.fluid.solute:
            cure = "add fluid.solute, or a column in mg/L"
            raise InputError(f"'{one.text}' fixes no amount of an unknown salt; {cure}")
        # What passes a membrane from sea water is nearly all sodium chloride.
        law = CONDUCTIVITY["NaCl" if stream == "permeate" else self.fluid.solute]
        stated, own = self.membrane.conductivity_at, one.celsius and one.celsius + ZERO_CELSIUS
        if stated and own in (None, stated):
            self.heeded.add("conductivity_at")
        stated = own or stated or 25 + ZERO_CELSIUS
        celsius = (
            np.full(len(self.kelvin), self.kelvin if stated == "run" else stated) - ZERO_CELSIUS
        )
        found = law.mass_fraction(np.nan_to_num(conductivities).clip(0), celsius)
        if (is_beyond := ~(found <= law.limit)).any():
            raise InputError(
                f"{self.places[is_beyond.argmax()]}, column '{one.text}': is beyond "
                f"{law.description}; check its unit, or add a column in g/L"
            )
        at = "each run's temperature" if stated == "run" else f"{celsius[0]:.3g} °C"
        self.remarks.append(f"'{one.text}' holds at {at}, and is converted by {law.description}")
        return np.sign(conductivities) * [self._by_volume(w, run) for run, w in enumerate(found)]


_size = cache(lambda unit, si, example: units.to_si(f"1 {unit}", si, f"1 {example}"))
_size_if_any = cache(units.size_in)
_is_by_weight = cache(lambda unit: units.mass_fraction(f"1 {unit}"))
