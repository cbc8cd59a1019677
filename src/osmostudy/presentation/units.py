"""The one unit in which people see each quantity of a channel, a spacer or a vessel."""

from typing import Any, NamedTuple

from osmostudy.inputs.plausible import SIZES
from osmostudy.records.columns import declared

PER_CENT = "%"


class Unit(NamedTuple):
    name: str

    @property
    def size(self) -> float:
        """Return its size in SI. One that has none listed is SI itself."""
        return SIZES.get(self.name, 1.0)

    def of(self, si: Any) -> Any:
        """Return SI values in this unit."""
        return si - 273.15 if self.name == "°C" else si / self.size


def unit_of(name: str) -> Unit | None:
    """Return the unit of a record's column, or None for text, a count or a pure number."""
    declaration = declared(name)
    return Unit(declaration.unit) if declaration and declaration.unit else None


def with_error(name: str, value: float, error: float | None = None) -> str:
    """Write a value with its unit, and with two digits of any relative error.

    It has four digits at most, so a smaller error is rounded up to the last of those.
    """
    unit = unit_of(name)
    assert unit
    shown = unit.of(value)
    if not (error and (bar := abs(shown * error)) > 0):
        return f"{shown:.4g} {unit.name}"
    decimals = max(0, min(1 - _exponent(bar), 3 - _exponent(shown)))
    return f"{shown:.{decimals}f} ± {max(bar, 10**-decimals):.{decimals}f} {unit.name}"


def _exponent(number: float) -> int:
    return int(f"{number:.1e}".partition("e")[2])
