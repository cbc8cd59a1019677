"""The numbers of a block of runs, and what its unused columns say of them."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.inputs.tables.headings import Heading, kind_of, names_a_reading
from osmostudy.inputs.tables.numerals import decimal_sign
from osmostudy.measurements.inputs import MeasuredMembrane, Rig
from osmostudy.measurements.table.blocks import Block, Table
from osmostudy.measurements.table.choice import AREA, INLETS
from osmostudy.measurements.table.readings import Column, Converter, Reading
from osmostudy.measurements.table.rows import MISSING
from osmostudy.physics.fluid import Fluid

type Values = dict[str, NDArray]

_OF_READINGS = "flow", "pressure", "concentration", "conductivity", "flux", "unclear"
_DISAGREES = 0.1
# What a column that is not needed should hold, by the others.
_CHECKS = {
    "flux": lambda v: v["permeate flow"] / v[AREA],
    "recovery": lambda v: v["permeate flow"] / v["feed flow"],
    "brine flow": lambda v: v["feed flow"] - v["permeate flow"],
    "brine concentration": lambda v: (
        (
            v["feed flow"] * v["feed concentration"]
            - v["permeate flow"] * v["permeate concentration"]
        )
        / (v["feed flow"] - v["permeate flow"])
    ),
}


class BlockValues:
    """Each quantity of a block in SI units, for one rig, and what a user should know of that."""

    def __init__(
        self, block: Block, table: Table, fluid: Fluid, membrane: MeasuredMembrane, rig: Rig
    ) -> None:
        self._block, self._rig = block, rig
        self.places = np.array([f"{table.place} {row.line}" for row in block.rows])
        cells = (row.at(at) for each in table.blocks for row in each.rows for at in each.used)
        self._sign = decimal_sign(cell.numeral for cell in cells if cell.numeral)
        columns = {name: self._column(at, name) for name, at in block.choice.columns.items()}
        self.converter = Converter(self.places, fluid, membrane, is_si=_is_si(columns))
        count = len(block.rows)
        given = {name: np.full(count, value) for name, value in membrane.constants().items()}
        readings = {name: Reading(v, np.zeros(count, bool)) for name, v in given.items()}
        names = columns.keys() | readings.keys()
        for name in sorted(names, key=lambda name: "temperature" not in name):
            readings[name] = readings.get(name) or self.converter.read(columns[name])
            if "temperature" in name:
                assumed = self.converter.kelvin[0]
                self.converter.kelvin = np.nan_to_num(readings[name].values, nan=assumed)
        self.values: Values = {}
        sizes = dict(zip((AREA, *INLETS), (rig.area, *rig.inlet_areas), strict=False))
        # A flow by mass needs its stream's salt, which may follow from the flows.
        for _ in range(3 if any(one.is_by_mass.any() for one in readings.values()) else 1):
            self.values = self._completed(
                readings, {name: np.full(count, size) for name, size in sizes.items()}
            )

    def _completed(self, readings: Mapping[str, Reading], sizes: Values) -> Values:
        values = {name: self._of_one_rig(name, one) for name, one in readings.items()} | sizes
        with np.errstate(all="ignore"):
            for target, sources, formula in self._block.choice.rules:
                found = formula(*(values[name] for name in sources))
                values[target] = np.where(np.isfinite(found), found, np.nan)
        if "transmembrane pressure" in values:  # the mean over the feed's side, less the permeate's
            behind, drop = (values.get(name, 0) for name in ("permeate pressure", "pressure drop"))
            values["feed pressure"] = values["feed pressure"] + behind + np.nan_to_num(drop) / 2
        return values

    def _of_one_rig(self, name: str, reading: Reading) -> NDArray:
        values = reading.values
        if reading.is_by_mass.any():
            stream = "permeate" if name == "flux" else name.split()[0]
            salt = self.values.get(f"{stream} concentration")
            if salt is None:
                is_known = stream == "brine" and "permeate concentration" in self.values
                salt = _CHECKS["brine concentration"](self.values) if is_known else 0 * values
            density = self.converter.density(np.nan_to_num(salt))
            values = np.where(reading.is_by_mass, values / density, values)
        return values / self._rig.side_by_side if name.endswith("flow") else values

    def _column(self, at: int, quantity: str) -> Column:
        one = self._block.header.headings[at]._replace(quantity=quantity)
        cells = [row.at(at) for row in self._block.rows]
        sign = decimal_sign(cell.numeral for cell in cells if cell.numeral) or self._sign
        values = []
        for place, (text, numeral) in zip(self.places, cells, strict=True):
            where = f"{place}, column '{one.text}': '{text[:40]}'"
            if not (numeral or MISSING.fullmatch(text)):
                raise InputError(f"{where} is no number; mend it, or leave the cell empty")
            if (value := numeral.read(sign) if numeral else np.nan) is None:
                assert numeral
                either = " or ".join(f"{each:g}" for each in sorted(numeral.values.values()))
                raise InputError(
                    f"{where} is ambiguous, as it may be {either}; save all numbers with one "
                    "decimal sign, and no grouped thousands"
                )
            values.append(value)
        cell_units = [(cell.numeral and cell.numeral.unit) or one.unit for cell in cells]
        return Column(one, np.array(values), np.array(cell_units))

    def unused(self) -> dict[int, Heading]:
        """Return the columns that hold anything, and are not used."""
        rows, headings = self._block.rows, self._block.header.headings
        filled = {at for row in rows for at, cell in enumerate(row.cells) if cell.text}
        blank = Heading("", "", "")
        unused = sorted(filled - set(self._block.used))
        return {at: headings[at] if at < len(headings) else blank for at in unused}

    def warnings(self) -> Iterator[str]:
        yield from list(self.converter.warnings)
        names = self._block.choice.columns
        if "transmembrane pressure" in names and "pressure drop" not in self.values:
            yield "the transmembrane pressure is taken as the one at the inlet, as no drop is given"
        if "feed conductivity" in names and {"rejection", "passage"} & set(names):
            other = "one of conductivities is a little lower"
            yield f"the rejection is taken to be of concentrations; {other}"
        for at, one in self.unused().items():
            numerals = (row.at(at).numeral for row in self._block.rows)
            if at in self._block.header.stated and not one.quantity:
                continue
            if not (first := next(filter(None, numerals), None)):
                continue
            kind = kind_of(one.unit or first.unit)
            is_reading = kind in _OF_READINGS or names_a_reading(one.text)
            if (
                one.quantity or is_reading or (at and not one.text)
            ):  # a first column counts the rows
                nameless = f"column {at + 1}, without a heading,"
                name = f"the column '{one.text}'" if one.text else nameless
                yield f"{name} is not used{self._why_not(at, one)}"

    def _why_not(self, at: int, one: Heading) -> str:
        if not one.quantity:
            return "; if it should be, say what it is under membrane.columns"
        quantity = one.otherwise or one.quantity
        reason = ", as the other columns give all that is needed"
        if quantity not in _CHECKS:
            return reason
        try:
            found = self._of_one_rig(quantity, self.converter.read(self._column(at, quantity)))
            with np.errstate(all="ignore"):
                ratios = found / _CHECKS[quantity](self.values)
        except (InputError, KeyError):  # it is unreadable, or there is nothing to check it by
            return reason
        if not np.isfinite(ratios).any() or abs((ratio := np.nanmedian(ratios)) - 1) < _DISAGREES:
            return reason
        suspects = f"{self._rig.size_key} and any count" if quantity == "flux" else "their meanings"
        cure = f"check the units, and {suspects}"
        return f"{reason}. But it is {ratio:.3g} times what they imply; {cure}"


def _is_si(columns: Mapping[str, Column]) -> bool:
    """Tell whether a table has no unit at all, and numbers that can only be SI."""
    if any(any(one.units) for one in columns.values()):
        return False
    if "other concentration" in columns:  # which may have no pressure, but has a flux of microns
        water = columns.get("flux") or columns.get("permeate flow")
        return water is not None and bool(np.nanmax(np.abs(water.values)) < 1e-4)
    if "feed pressure" not in columns:
        return False
    pressures = columns["feed pressure"].values
    return bool((pressures[pressures > 0] > 9e3).all())
