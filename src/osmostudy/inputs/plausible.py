"""Input as it was understood, in engineers' units, and the values that are hardly meant."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel

SODIUM_CHLORIDE = 0.05844  # kg/mol

_PSI, _GFD, _LMH = 6894.757293168, 3.785411784e-3 / 0.3048**2 / 86400, 1e-3 / 3600
# In SI. A table spares every job the start of pint, and a test holds it to pint's values.
SIZES = {
    **dict.fromkeys(("m", "m/s", "kg/m³", "Pa·s", "m²/s", "Pa", "mol/m³", "J/mol", "m/s/Pa"), 1.0),
    **{
        "cm": 1e-2,
        "mm": 1e-3,
        "µm": 1e-6,
        "mil": 25.4e-6,
        "inch": 0.0254,
        "cm/s": 1e-2,
        "mm/s": 1e-3,
    },
    **{"L/min": 1e-3 / 60, "L/h": 1e-3 / 3600, "mL/min": 1e-6 / 60, "m³/h": 1 / 3600, "K": 1.0},
    **{
        "%": 0.01,
        "m²": 1.0,
        "cm²": 1e-4,
        "ft²": 0.3048**2,
        "m³/day": 1 / 86400,
        "kJ/mol": 1e3,
        "kWh/m³": 3.6e6,
        "kW": 1e3,
        "bar/m": 1e5,
        "g/m²/h": 1e-3 / 3600 / SODIUM_CHLORIDE,
    },
    **{"g/mL": 1e3, "mPa·s": 1e-3, "cm²/s": 1e-4, "mm²/s": 1e-6},
    **{"bar": 1e5, "psi": _PSI, "kPa": 1e3, "MPa": 1e6},
    **{"g/L": 1 / SODIUM_CHLORIDE, "mg/L": 1e-3 / SODIUM_CHLORIDE, "mol/L": 1e3},
    **{"bar·L/mol": 100.0, "bar·m³/mol": 1e5},
    **{"bar/(g/L)": 1e5 * SODIUM_CHLORIDE, "Pa/(g/L)": SODIUM_CHLORIDE},
    **{"LMH": _LMH, "µm/s": 1e-6, "LMH/bar": _LMH / 1e5, "GFD/psi": _GFD / _PSI, "m/s/bar": 1e-5},
}
_IN_THOUSANDS = re.compile(r"mg ?/ ?l|gpd|lpd|l ?/ ?[hd]", re.I)  # units whose numbers often are


class UnusualValue(NamedTuple):
    """A value in a file that can be read, but is hardly what its author meant."""

    key: str
    message: str
    is_ambiguous: bool = False
    """Whether the way it is written has another likely meaning. It is then refused. Otherwise it
    is solved as it stands, with a warning."""


class Plausible:
    """The wide range in which a quantity lies in practice, and the units that people mean.

    It is shown in the first of those, and in `also`.
    """

    def __init__(self, low: float, high: float, *units: str, also: str | None = None) -> None:
        self.low, self.high, self.units, self.also = low, high, units, also

    def __contains__(self, value: float) -> bool:
        return value == 0 or self.low <= value <= self.high

    def show(self, value: float) -> str:
        if self.units == ("K",):
            return f"{value - 273.15:.4g} °C"
        unit = self.units[0]
        unit = "mg/L" if unit == "g/L" and 0 < value < 0.1 * SIZES[unit] else unit
        main = f"{value / SIZES[unit]:.5g} {unit}"
        return f"{main} ({value / SIZES[self.also]:.5g} {self.also})" if self.also else main

    def outside(self, value: float) -> str:
        ends = (end / SIZES[self.units[0]] for end in (self.low, self.high))
        low, high = (f"{float(f'{end:.2g}'):g}" for end in ends)
        return f"{self.show(value)}, outside the usual {low} to {high} {self.units[0]}"

    def in_si(self, value: float) -> str:
        """Write a value with a unit, which is the SI one if people use that."""
        unit = next((unit for unit in self.units if SIZES[unit] == 1), self.units[0])
        return f"{_plainly(value / SIZES[unit])} {unit}"

    def judged(self, key: str, value: float, written: str) -> UnusualValue | None:
        """Say what is unusual about a value, given the text that it was read from."""
        thousands = _without_its_point(written)
        is_large = value not in self and 1000 * value in self
        if thousands and not is_bare(written) and (is_large or _IN_THOUSANDS.search(written)):
            end = written.index(".") + 4
            decimal = _plainly(float(written[:end])) + written[end:]
            message = (
                f"{key}: the point in '{written}' may group thousands; write '{thousands}' if it "
                f"does, and else '{decimal}'"
            )
            return UnusualValue(key, message, is_ambiguous=True)
        if value in self:
            return None
        found = f"{key} is {self.outside(value)}"
        if is_bare(written):
            meant = [f"{value:g} {unit}" for unit in self.units if value * SIZES[unit] in self]
            return UnusualValue(key, f"{found}; {self.hint(value, meant)}", is_ambiguous=True)
        if self.units == ("%",) and 100 * value in self:
            return UnusualValue(key, f"{found}; write '{1e4 * value:.10g} %' if that is meant")
        return UnusualValue(key, f"{found}; check its unit")

    def hint(self, value: float, meant: list[str]) -> str:
        """Say how to write a bare number, given the spellings that are probably `meant`."""
        likely = " or ".join(f"'{spelling}'" for spelling in meant) or "it with its unit"
        return f"a bare number is SI, so write {likely} (or '{self.in_si(value)}' if you mean that)"


def _plainly(number: float) -> str:
    """Write a number so that its point cannot be taken to group thousands."""
    text = f"{number:.6g}"
    return f"{text}0" if _without_its_point(text) else text


def _without_its_point(written: str) -> str | None:
    """Drop a point that may stand between thousands, as it does in much of Europe."""
    parts = re.fullmatch(r"([1-9]\d{0,2})\.(\d{3})(?![\deE])(.*)", written)
    return "".join(parts.groups()) if parts else None


def entries(model: BaseModel, prefix: str = "") -> Iterator[tuple[str, Any, Plausible | None]]:
    """Yield each value that is set, by dotted key. A model with a name stands as that name."""
    for name, field in type(model).model_fields.items():
        plausible = _range_in([*field.metadata, field.annotation])
        value = getattr(model, name)
        for key, item in _flattened(f"{prefix}{name}", value):
            if isinstance(item, BaseModel) and not hasattr(item, "name"):
                yield from entries(item, f"{key}.")
            elif item not in (None, {}):
                yield key, getattr(item, "name", item), plausible


def _flattened(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list):
        for at, item in enumerate(value):
            yield from _flattened(f"{key}.{at}", item)
    else:
        yield key, value


def _range_in(hints: list[Any]) -> Plausible | None:
    for hint in reversed(hints):
        if found := hint if isinstance(hint, Plausible) else _range_in(list(get_args(hint))):
            return found
    return None


def as_written(data: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each value's dotted key, and its text."""
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from as_written(value, f"{prefix}{key}.")
    else:
        yield prefix[:-1], str(data).strip()


def is_bare(written: str) -> bool:
    """Tell whether it is a number without a unit."""
    return bool(written) and not written.lower().replace("e", "", 1).strip("+-.0123456789")


def understood(model: BaseModel) -> str:
    """Describe a file as it was understood, with a line for each section."""
    sections: dict[str, list[str]] = {}
    for key, value, plausible in entries(model):
        section, _, name = key.partition(".")
        shown = plausible.show(value) if plausible and isinstance(value, float) else str(value)
        shown = shown.lower() if isinstance(value, bool) else shown
        if isinstance(value, dict):
            shown = "; ".join(f"{part} = {item}" for part, item in value.items())
        stem, _, at = ("", "", name) if name.isdecimal() else name.partition(".")
        parts = sections.setdefault(section, [])
        if not at.replace(".", "").isdecimal():
            parts.append(f"{name} {shown}".strip())
        elif at.strip("0."):  # a list's later values follow its first
            parts[-1] += f" and {shown}"
        else:
            parts.append(f"{stem} {shown}".strip())
    lines = (f"  {name + ':':10} {', '.join(parts)}" for name, parts in sections.items())
    return "\n".join(["the input, as understood:", *lines])
