"""Quantities: a bare number is SI, and a string may carry a unit."""

import math
import re
from functools import cache, partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from osmostudy.inputs.validation import DECIMAL_COMMA

SODIUM_CHLORIDE = 0.05844  # kg/mol

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.{0,40})")
# Names, each with a one-digit power at most: pint would evaluate any arithmetic.
_UNIT = re.compile(r"(?:[^\W\d_]+(?:(?:\^|\*\*)?-?[1-4])?(?![\d^]|\*\*)|[ */·.()])+")
_PLAIN = str.maketrans("−⁻¹²³⋅", "--123·")


@cache
def _registry() -> Any:
    import pint  # slow, and only needed when a file has units

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")  # newer releases know LMH
    registry.define("LMH = liter / meter ** 2 / hour = lmh")
    registry.define("GFD = gallon / foot ** 2 / day = gfd")
    return registry


def to_si(value: Any, unit: str, example: str) -> float:
    """`value` in `unit`. A mass concentration counts as sodium chloride."""
    cure = f"write a number in {unit}, or one with a unit, such as '{example}'"
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"expected a quantity; {cure}")
    text = str(value).strip().translate(_PLAIN)
    if re.search(r"\d,\s*\d", text):
        raise ValueError(f"'{value}': {DECIMAL_COMMA}")
    parts = _QUANTITY.fullmatch(text)
    if not parts or not math.isfinite(float(parts[1])):
        raise ValueError(f"'{text[:60]}' is not a finite number; {cure}")
    factor = _factor(parts[2], unit, cure) if parts[2] else 1.0
    # Fifteen digits, so that '360 µm' and 3.6e-4 are the same number and give the same mesh.
    return float(f"{float(parts[1]) * factor:.15g}") if parts[2] else float(parts[1])


def _factor(given: str, unit: str, cure: str) -> float:
    try:
        if not _UNIT.fullmatch(given):
            raise ValueError(given)
        powers = re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", given.replace(".", "*"))
        # Spacers are sold by the mil, a thousandth of an inch. To pint a mil is an angle.
        one = _registry().Quantity(1.0, re.sub(r"^mils?$", "thou", powers))
    except Exception:  # pint's parser raises many kinds
        raise ValueError(f"'{given}' is not a known unit; {cure}") from None
    if unit == "mol/m^3" and one.is_compatible_with("kg/m^3"):
        return float(one.m_as("kg/m^3")) / SODIUM_CHLORIDE
    if not one.is_compatible_with(unit):
        raise ValueError(f"'{given}' has the wrong dimension; {cure}")
    return float(one.m_as(unit))


def _reader(unit: str, example: str) -> BeforeValidator:
    return BeforeValidator(partial(to_si, unit=unit, example=example))


_Any = Annotated[float, WithJsonSchema({"type": ["number", "string"]})]
_Positive = Annotated[_Any, Field(gt=0)]
_NotNegative = Annotated[_Any, Field(ge=0)]

Length = Annotated[_Positive, _reader("m", "0.7 mm")]
Velocity = Annotated[_Positive, _reader("m/s", "12.9 cm/s")]
Density = Annotated[_Positive, _reader("kg/m^3", "1.027 g/mL")]
Viscosity = Annotated[_Positive, _reader("Pa*s", "0.89 cP")]
Diffusivity = Annotated[_Positive, _reader("m^2/s", "1.5e-5 cm^2/s")]
Pressure = Annotated[_NotNegative, _reader("Pa", "55 bar")]
Concentration = Annotated[_NotNegative, _reader("mol/m^3", "35 g/L")]
OsmoticCoefficient = Annotated[_NotNegative, _reader("J/mol", "49.55 bar*L/mol")]
WaterPermeability = Annotated[_NotNegative, _reader("m/(Pa*s)", "1.5 LMH/bar")]
SaltPermeability = Annotated[_NotNegative, _reader("m/s", "0.18 LMH")]
