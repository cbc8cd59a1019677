"""The quantities of a block of runs: read from its columns, completed by balances, and compared."""

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.measurements.inputs import MeasuredMembrane, Rig
from osmostudy.measurements.table.blocks import Block, Table
from osmostudy.measurements.table.choice import AREA, INLET, TMP, Choice
from osmostudy.measurements.table.headers import columns_line
from osmostudy.measurements.table.readings import Converter
from osmostudy.physics.fluid import Fluid, waters_at

type Values = dict[str, NDArray]

# What a column that is not needed should hold, by the others.
_CHECKS = {
    "flux": lambda v: v["permeate flow"] / v[AREA],
    "recovery": lambda v: v["permeate flow"] / v["feed flow"],
    "brine flow": lambda v: v["feed flow"] - v["permeate flow"],
    "brine concentration": lambda v: _brine(v),
    TMP: lambda v: v["feed pressure"] - _behind_and_lost(v),
    "other temperature": lambda v: v["feed temperature"],
}


class BlockValues(Converter):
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
        super().__init__(block, table, fluid, membrane)
        self.choice, self.rig, self.used = choice, rig, set(choice.columns.values())
        self.headings = {
            name: block.header.headings[at]._replace(quantity=name)
            for name, at in choice.columns.items()
        }
        self.values = self._completed()
        # A flow by mass needs its stream's salt, which may follow from the flows.
        for _ in range(2 if self.densities else 0):
            density = waters_at(fluid, self.kelvin).density
            for stream in self.densities:
                salt = self.values.get(f"{stream} concentration", 0 * self.kelvin)
                salt = _brine(self.values) if stream in ("brine", "recycle") else salt
                self.densities[stream] = density(np.nan_to_num(salt))
            self.values = self._completed()
        self._refuse_disagreements()

    def _completed(self) -> Values:
        sizes = zip((AREA, INLET), (self.rig.area, *self.rig.inlet_areas), strict=False)
        given = self.membrane.constants() | dict(sizes)
        values = {name: np.full(len(self.places), value) for name, value in given.items()}
        for name in sorted(given | self.headings, key=lambda name: "temperature" not in name):
            if name in self.headings:
                values[name] = self.read(self.choice.columns[name], self.headings[name])
            if name.endswith("temperature"):
                self.kelvin = np.nan_to_num(values[name], nan=self.kelvin[0])
            if name.endswith("flow"):
                values[name] /= self.rig.side_by_side
        for target, sources, formula in self.choice.rules:
            with np.errstate(all="ignore"):
                found = formula(*(values[name] for name in sources))
            if sources[0].endswith("conductivity") and target.endswith("concentration"):
                one = self.headings.get(sources[0]) or self.headings["feed conductivity"]
                found = self.concentration(target.split()[0], found, one)
            values[target] = np.where(np.isfinite(found), found, np.nan)
        if TMP in values and not self.rig.has_two_streams:
            values["feed pressure"] = values[TMP] + _behind_and_lost(values)
        return values

    def _refuse_disagreements(self) -> None:
        """Refuse a column that is not needed, if it shows that another one is misunderstood."""
        for at, one in self.block.filled.items():
            name = one.otherwise if one.otherwise.startswith("brine") else one.quantity
            if at in self.used or name not in _CHECKS:
                continue
            try:
                found = self.read(at, one) / (self.rig.side_by_side if one.kind == "flow" else 1)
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
    flow, feed = values["feed flow"] + recycle, values["feed concentration"]
    with np.errstate(all="ignore"):
        salt = feed + np.where(feed > 0, _brine(values) - feed, 0) * recycle / flow
    return values | {"feed flow": flow, "feed concentration": salt}


def _brine(values: Values) -> NDArray:
    """Return the brine's concentration, by the balance of salt."""
    feed, permeate = values["feed flow"], values["permeate flow"]
    salt = feed * values["feed concentration"] - permeate * values["permeate concentration"]
    return salt / np.where(feed > permeate, feed - permeate, np.nan)


def _behind_and_lost(values: Values) -> NDArray:
    """Return by how much the inlet's pressure exceeds the mean one across the membrane."""
    return values.get("permeate pressure", 0) + np.nan_to_num(values.get("pressure drop", 0)) / 2
