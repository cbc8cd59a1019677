"""The numbers of a block of runs: read from its cells, completed by balances, and compared."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs import units
from osmostudy.inputs.tables.headings import Heading, kind_of
from osmostudy.inputs.tables.numerals import Numeral, decimal_sign
from osmostudy.measurements.inputs import MeasuredMembrane, Rig
from osmostudy.measurements.table.blocks import Block, Table
from osmostudy.measurements.table.choice import AREA, INLET, TMP, Choice
from osmostudy.measurements.table.headers import columns_line
from osmostudy.measurements.table.readings import Column, Converter, Reading, fraction_or_per_cent
from osmostudy.measurements.table.rows import MISSING
from osmostudy.physics.fluid import Fluid

type Values = dict[str, NDArray]

PURE_WATER = re.compile(
    r"(di|dw|d\.i\.|de-?ioni[sz]ed|distilled|(ultra)?pure|milli-?q)( ?water)?", re.I
)
# The SI unit of a kind of quantity, and a size that no rig reaches: 900 LMH, 900 bar, 100 mol/L.
_IMPOSSIBLE = {"flux": ("m/s", 2.5e-4), "pressure": ("Pa", 9e7), "concentration": ("mol/m^3", 1e5)}
# What a column that is not needed should hold, by the others.
_CHECKS = {
    "flux": lambda v: v["permeate flow"] / v[AREA],
    "recovery": lambda v: v["permeate flow"] / v["feed flow"],
    "brine flow": lambda v: v["feed flow"] - v["permeate flow"],
    "brine concentration": lambda v: _brine(v),
    TMP: lambda v: v["feed pressure"] - _behind_and_lost(v),
    "other temperature": lambda v: v["feed temperature"],
}


class BlockValues:
    """Each quantity of a block in SI units, for one rig."""

    def __init__(
        self,
        block: Block,
        choice: Choice,
        table: Table,
        fluid: Fluid,
        membrane: MeasuredMembrane,
        rig: Rig,
    ) -> None:
        self.block, self.choice, self.table, self.rig = block, choice, table, rig
        self.given = {*choice.columns, *membrane.constants()}
        """The quantities that a column or `measured_at` gives."""
        self.used = set(choice.columns.values())
        self.places = np.array([f"{table.place} {row.line}" for row in block.rows])
        columns = {name: self._column(at, name) for name, at in choice.columns.items()}
        self.headings = {name: column.heading for name, column in columns.items()}
        self.converter = Converter(self.places, fluid, membrane, is_si=_is_si(columns))
        self.remarks = self.converter.remarks
        """What was concluded beyond the headings, for the echo of the table."""
        _refuse_unlike_references(list(self.headings.values()), membrane)
        for name in {"conductivity rejection", "conductivity passage"} & set(columns):
            share, feed = self.converter.read(columns[name]).values, columns["feed conductivity"]
            passed = feed.values * (share if "passage" in name else 1 - share)
            own = feed.heading._replace(quantity="permeate conductivity")
            columns[own.quantity] = Column(own, passed, feed.units)
        sizes = dict(zip((AREA, INLET), (rig.area, *rig.inlet_areas), strict=False))
        ones, given = np.ones(len(block.rows)), membrane.constants() | sizes
        readings = {name: Reading(value * ones, ones < 0) for name, value in given.items()}
        for name in sorted(columns | readings, key=lambda name: "temperature" not in name):
            readings[name] = readings.get(name) or self.converter.read(columns[name])
            if "temperature" in name:
                assumed = self.converter.kelvin[0]
                self.converter.kelvin = np.nan_to_num(readings[name].values, nan=assumed)
        self.values: Values = {}
        # A flow by mass needs its stream's salt, which may follow from the flows.
        for _ in range(3 if any(one.is_by_mass.any() for one in readings.values()) else 1):
            self.values = self._completed(readings)

    def _completed(self, readings: Mapping[str, Reading]) -> Values:
        values = {name: self._of_one_rig(name, one) for name, one in readings.items()}
        with np.errstate(all="ignore"):
            for target, sources, formula in self.choice.rules:
                found = formula(*(values[name] for name in sources))
                values.setdefault(target, np.where(np.isfinite(found), found, np.nan))
        if TMP in values and not self.rig.has_two_streams:
            # Friction takes next to nothing in an empty cell, but up to a few bar in a vessel.
            if "pressure drop" not in values and not self.rig.inlet_areas:
                text = self.headings[TMP].text
                raise InputError(
                    f"the column '{text}' is a mean along the vessel, which gives the inlet's "
                    "pressure only with the pressure drop; add a column for that, or if it was "
                    f"read at the inlet, write {columns_line({text: 'feed pressure'})}"
                )
            values["feed pressure"] = values[TMP] + _behind_and_lost(values)
        return values

    def _of_one_rig(self, name: str, reading: Reading) -> NDArray:
        values = reading.values
        if reading.is_by_mass.any():
            stream = "permeate" if name == "flux" else name.split()[0]
            is_known = stream == "brine" and "permeate concentration" in self.values
            salt = _brine(self.values) if is_known else self.values.get(f"{stream} concentration")
            density = self.converter.density(np.nan_to_num(0 * values if salt is None else salt))
            values = np.where(reading.is_by_mass, values / density, values)
        return values / self.rig.side_by_side if name.endswith("flow") else values

    def _column(self, at: int, quantity: str) -> Column:
        one = self.block.header.headings[at]._replace(quantity=quantity)
        cells, values = [row.at(at) for row in self.block.rows], []
        sign = decimal_sign(cell.numeral for cell in cells if cell.numeral) or self._decimal_sign
        for place, (text, numeral) in zip(self.places, cells, strict=True):
            where = f"{place}, column '{one.text}': '{text[:40]}'"
            if one.kind == "concentration" and PURE_WATER.fullmatch(text):
                numeral = Numeral.exactly(0)
            if not (numeral or MISSING.fullmatch(text)):
                raise InputError(f"{where} is no number; mend it, or leave the cell empty")
            if numeral and numeral.read(sign) is None:
                either = " or ".join(f"{each:g}" for each in sorted(numeral.values.values()))
                raise InputError(
                    f"{where} is ambiguous, as it may be {either}; write it without a sign "
                    "between the thousands, or with one more decimal"
                )
            values.append(numeral.read(sign) if numeral else np.nan)
        own = np.array([cell.numeral.unit if cell.numeral else "" for cell in cells])
        column = Column(one, np.array(values), np.where(own == "", one.unit, own))
        is_a_share = "%" in one.unit and one.kind != "rejection" and not one.is_unit_stated
        largest = np.nan_to_num(column.values[own == ""]).max(initial=0)
        if is_a_share and self.table.sheet.name and 0 < largest <= 1:
            raise InputError(f"column '{one.text}': {fraction_or_per_cent(one, column.values)}")
        return column

    @cached_property
    def _decimal_sign(self) -> str | None:
        """Return the table's decimal sign, for a column with only such numbers as 13.987.

        Other numbers may show it. So does one that would be impossible as thousands. Failing
        those, a file whose cells are parted by commas has points.
        """
        cells = [
            (header.headings[at], numeral)
            for header, rows in self.table.blocks
            for row in rows
            for at in header.understood
            if (numeral := row.at(at).numeral)
        ]
        if any(len(numeral.values) == 1 for _, numeral in cells):
            return decimal_sign(numeral for _, numeral in cells)
        for one, numeral in cells:
            if numeral.read(None) is None and _is_never_a_thousand(one):
                return min(numeral.values, key=lambda sign: abs(numeral.values[sign]))
        return "." if self.table.sheet.separator == "," else None

    def refuse_disagreements(self) -> None:
        """Refuse a column that is not needed, if it shows that another one is misunderstood."""
        for at, one in self.block.filled.items():
            name = one.otherwise if one.otherwise.startswith("brine") else one.quantity
            if at in self.used or name not in _CHECKS:
                continue
            try:
                found = self._of_one_rig(name, self.converter.read(self._column(at, name)))
                with np.errstate(all="ignore"):
                    ratios = np.abs(found / _CHECKS[name](self.values))
            except (InputError, KeyError):  # it is unreadable, or there is nothing to check it by
                continue
            ratio = np.nanmedian(ratios) if np.isfinite(ratios).any() else 1
            if abs(ratio - 1) > (0.01 if one.kind == "temperature" else 0.1):  # 3 K, or a tenth
                raise InputError(
                    f"the column '{one.text}' is {ratio:.3g} times what the others imply; check "
                    f"their units and meanings, and {self.rig.size_key}, or if it is this one "
                    f"that is wrong, write {columns_line({one.text: 'ignore'})}"
                )


def with_recycle(part: BlockValues) -> Values:
    """Return the values of one stream, with any recycled brine mixed into the feed."""
    values, recycle = part.values, part.values.get("recycle flow")
    if recycle is None:
        return values
    passed = {"permeate concentration": np.nan_to_num(values["permeate concentration"])}
    with np.errstate(all="ignore"):
        flow, feed = values["feed flow"] + recycle, values["feed concentration"]
        salt = feed + (_brine(values | passed) - feed) * recycle / flow
    return values | {"feed flow": flow, "feed concentration": salt}


def _brine(values: Values) -> NDArray:
    """Return the brine's concentration, by the balance of salt."""
    feed, permeate = values["feed flow"], values["permeate flow"]
    salt = feed * values["feed concentration"] - permeate * values["permeate concentration"]
    return salt / (feed - permeate)


def _behind_and_lost(values: Values) -> NDArray:
    """Return by how much the inlet's pressure exceeds the mean one across the membrane."""
    return values.get("permeate pressure", 0) + np.nan_to_num(values.get("pressure drop", 0)) / 2


def _is_never_a_thousand(one: Heading) -> bool:
    if one.kind in _IMPOSSIBLE and kind_of(one.unit) == one.kind:
        unit, impossible = _IMPOSSIBLE[one.kind]
        with suppress(ValueError):  # of ppm, or an absolute pressure
            return 1000 * (units.size_in(one.unit, unit) or 0) > impossible
    return one.kind in ("temperature", "recovery", "rejection", "passage")


def _refuse_unlike_references(headings: list[Heading], membrane: MeasuredMembrane) -> None:
    """Refuse a conductivity with no reference temperature, beside one with an unusual one."""
    found = [one for one in headings if one.kind == "conductivity"]
    odd = next((one for one in found if one.celsius not in (None, 25)), None)
    if odd and not membrane.conductivity_at and (bare := [h for h in found if not h.celsius]):
        raise InputError(
            f"'{odd.text}' holds at {odd.celsius:g} °C, but '{bare[0].text}' does not say; if it "
            f"does too, write `conductivity_at: {odd.celsius:g} °C` under membrane, or else 25 °C"
        )


def _is_si(columns: Mapping[str, Column]) -> bool:
    """Tell whether a table has no unit at all, and numbers that can only be SI."""
    if any(any(one.units) for one in columns.values()):
        return False
    if "salt flux" in columns and (water := columns.get("flux") or columns.get("permeate flow")):
        return bool((np.nan_to_num(np.abs(water.values)) < 1e-4).all())
    pressures = columns["feed pressure"].values if "feed pressure" in columns else np.ones(1)
    return bool((pressures[pressures > 0] > 9e3).all())
