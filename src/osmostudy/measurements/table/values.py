"""The quantities of a block of runs, read from its cells into SI units."""

import re
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs import units
from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.inputs.tables.headings import ABSOLUTE, PARTS_PER, Heading
from osmostudy.inputs.tables.numerals import Numeral, decimal_sign
from osmostudy.measurements.inputs import MeasuredMembrane, Rig
from osmostudy.measurements.table.blocks import Table
from osmostudy.measurements.table.choice import AREA, INLET, TMP, choose
from osmostudy.measurements.table.headers import Block, ambiguity, columns_line
from osmostudy.measurements.table.rows import MISSING
from osmostudy.physics.conductivity import CONDUCTIVITY
from osmostudy.physics.fluid import Fluid, waters_at
from osmostudy.physics.membrane import STANDARD
from osmostudy.physics.solutes import ZERO_CELSIUS
from osmostudy.physics.water import molar_concentration

type Values = dict[str, NDArray]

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


@dataclass
class BlockValues:
    """A block of runs, whose `values` hold each quantity in SI units and for a single rig."""

    block: Block
    table: Table
    fluid: Fluid
    membrane: MeasuredMembrane
    rig: Rig

    def __post_init__(self) -> None:
        self.places = np.array([f"{self.table.place} {row.number}" for row in self.block.rows])
        used, self.rules = choose(self.table, self.block, self.rig, self.membrane)
        self.headings = {one.quantity: one for one in used.values()}
        self.unused = {at: one for at, one in self.block.filled.items() if at not in used}
        self.remarks: list[str] = []
        """What was concluded beyond the headings, for the echo of the table."""
        self.heeded: set[str] = set()
        """The keys of the file that have had an effect."""
        kelvin = self.membrane.constants().get("feed temperature", self.fluid.kelvin)
        self._kelvin = np.full(len(self.places), kelvin)
        self._densities: dict[str, NDArray] = {}
        self.values = self._completed(used)
        # A flow by mass needs its stream's salt, which may in turn follow from the flows.
        for _ in range(2 if self._densities else 0):
            density = waters_at(self.fluid, self._kelvin).density
            for stream in self._densities:
                salt = self.values.get(f"{stream} concentration", 0 * self._kelvin)
                if stream in ("brine", "recycle"):
                    salt = brine_salt(self.values)
                self._densities[stream] = density(np.nan_to_num(salt))
            self.values = self._completed(used)

    def _completed(self, used: dict[int, Heading]) -> Values:
        """Read the chosen columns, the temperature first, and apply the chosen rules."""
        sizes = zip((AREA, INLET), (self.rig.area, *self.rig.inlet_areas), strict=False)
        given = self.membrane.constants() | dict(sizes)
        values = {name: np.full(len(self.places), value) for name, value in given.items()}
        if "feed flow" in values:
            values["feed flow"] /= self.rig.side_by_side
        for at, one in sorted(used.items(), key=lambda item: item[1].kind != "temperature"):
            values[one.quantity] = self.read(at, one)
            if one.kind == "temperature":
                self._kelvin = np.nan_to_num(values[one.quantity], nan=self._kelvin[0])
        for target, sources, formula in self.rules:
            with np.errstate(all="ignore"):
                found = formula(*(values[name] for name in sources))
            if sources[0].endswith("conductivity") and target.endswith("concentration"):
                one = self.headings.get(sources[0]) or self.headings["feed conductivity"]
                found = self._concentration(target.split()[0], found, one)
            values[target] = np.where(np.isfinite(found), found, np.nan)
        if TMP in values and not self.rig.has_two_streams:
            values["feed pressure"] = values[TMP] + inlet_excess(values)
        return values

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
        return found / (self.rig.side_by_side if one.kind == "flow" else 1)

    @cached_property
    def _numerals(self) -> list[tuple[Heading, Numeral]]:
        return [
            (block.headings[at], numeral)
            for block in self.table.blocks
            for at in block.understood
            for numeral in filter(None, (row.at(at).numeral for row in block.rows))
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
        """Return the unit of a column's bare numbers. If none exceeds 1, they may be fractions."""
        if not 0 < largest <= 1:
            return one.unit
        if one.kind == "rejection":  # which is never as small as 1 %
            return "fraction"
        is_formatted = "%" in one.unit and self.table.sheet.name and not one.is_unit_stated
        if is_formatted or not (one.unit or one.kind in _UNITS):
            fraction = "kg/kg" if one.kind == "concentration" else "fraction"
            why = f"{largest:g} may be a fraction, as a workbook stores 12 %, or in per cent"
            raise ambiguity(one, f"{one.meaning} [{fraction}]", f"{one.meaning} [%]", why)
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
            return value * size / self._densities.setdefault(stream, 0 * self._kelvin + 1000)[run]
        return value * _size(unit, si, example)

    def _by_volume(self, mass_fraction: float, run: int) -> float:
        if solute := self.fluid.solute:
            return molar_concentration(solute, mass_fraction, self._kelvin[run] - ZERO_CELSIUS)
        return mass_fraction * (self.fluid.density or 0) / SODIUM_CHLORIDE

    def _of_parts(self, thousandths: float, unit: str, run: int) -> float:
        """Return the concentration for ppm or ppt, which may be meant by volume or by mass."""
        by_volume, by_mass = thousandths / SODIUM_CHLORIDE, self._by_volume(thousandths / 1e3, run)
        if meant := self.membrane.ppm:
            self.heeded.add("ppm")
        elif by_volume and (difference := abs(by_mass / by_volume - 1)) > _PPM_AGREES:
            raise ValueError(
                f"'{unit}' is ambiguous: by volume and by mass it differs by {difference:.1%} "
                "here; write `ppm: mg/L` or `ppm: mg/kg` under membrane"
            )
        return by_mass if meant == "mg/kg" else by_volume

    def _concentration(self, stream: str, conductivities: NDArray, one: Heading) -> NDArray:
        """Return a stream's salt, from conductivities that were read under a heading."""
        if not self.fluid.solute:
            hint = "add fluid.solute, or a column in mg/L"
            raise InputError(f"'{one.text}' fixes no amount of an unknown salt; {hint}")
        # What passes a membrane from sea water is nearly all sodium chloride.
        law = CONDUCTIVITY["NaCl" if stream == "permeate" else self.fluid.solute]
        stated, own = self.membrane.conductivity_at, one.celsius and one.celsius + ZERO_CELSIUS
        if stated and own in (None, stated):
            self.heeded.add("conductivity_at")
        stated = own or stated or STANDARD
        kelvin = self._kelvin if stated == "run" else np.full(len(self.places), stated)
        celsius = kelvin - ZERO_CELSIUS
        found = law.mass_fraction(np.nan_to_num(conductivities).clip(0), celsius)
        if (is_beyond := ~(found <= law.limit)).any():
            raise InputError(
                f"{self.places[is_beyond.argmax()]}, column '{one.text}': is beyond "
                f"{law.description}; check its unit, or add a column in g/L"
            )
        at = "each run's temperature" if stated == "run" else f"{celsius[0]:.3g} °C"
        self.remarks.append(f"'{one.text}' holds at {at}, and is converted by {law.description}")
        return np.sign(conductivities) * [self._by_volume(w, run) for run, w in enumerate(found)]


def with_recycle(part: BlockValues) -> Values:
    """Return the values of one stream, with any recycled brine mixed into the feed."""
    values, recycle = part.values, part.values.get("recycle flow")
    if recycle is None:
        return values
    flow, feed = values["feed flow"] + recycle, values["feed concentration"]
    with np.errstate(all="ignore"):
        brine = np.where(feed > 0, brine_salt(values), feed)
        salt = feed + (brine - feed) * recycle / flow
    return values | {"feed flow": flow, "feed concentration": salt}


def brine_salt(values: Values) -> NDArray:
    """Return the brine's concentration, by the balance of salt."""
    feed, permeate = values["feed flow"], values["permeate flow"]
    salt = feed * values["feed concentration"] - permeate * values["permeate concentration"]
    return salt / np.where(feed > permeate, feed - permeate, np.nan)


def inlet_excess(values: Values) -> NDArray:
    """Return by how much the inlet's pressure exceeds the mean one across the membrane."""
    return values.get("permeate pressure", 0) + np.nan_to_num(values.get("pressure drop", 0)) / 2


_size = cache(lambda unit, si, example: units.to_si(f"1 {unit}", si, f"1 {example}"))
_size_if_any = cache(units.size_in)
_is_by_weight = cache(lambda unit: units.mass_fraction(f"1 {unit}"))
