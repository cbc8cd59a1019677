"""Quantities: a bare number is SI, and a string may carry a unit."""

import math
import re
from functools import partial
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from osmostudy.inputs.plausible import SODIUM_CHLORIDE, Plausible
from osmostudy.inputs.spelling import readings
from osmostudy.inputs.validation import DECIMAL_COMMA

_QUANTITY = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(.{0,40})")
_PLAIN = str.maketrans("−⁻¹²³⋅•×", "--123···")
_LONGEST = 100
_COUNT = re.compile(
    r"(?:strands?|filaments?|threads?|1)? ?(?:/|per) ?(\D+)|([a-z]+)\^?-1|spi|tpi|mesh", re.I
)
_BY_WEIGHT = re.compile(r"(?:wt|mass|w)?[ .-]*%(?: ?\(?(?:w/w|m/m|wt|by mass|by weight)\)?)?", re.I)
# Where a mass of salt may stand for its amount: the unit by mass, and its size.
_BY_MASS = {
    "mol/m^3": ("kg/m^3", 1 / SODIUM_CHLORIDE),
    "mol/m^2/s": ("kg/m^2/s", 1 / SODIUM_CHLORIDE),
    "J/mol": ("J/kg", SODIUM_CHLORIDE),
}


def to_si(value: Any, unit: str, example: str) -> float:
    """Return `value` in `unit`. A mass of salt counts as sodium chloride."""
    cure = f"write a number in {unit}, or one with a unit, such as '{example}'"
    number, given = split(value, cure)
    # Fifteen digits, so that '360 µm' and 3.6e-4 are the same number and give the same mesh.
    return float(f"{number * _factor(number, given, unit, cure):.15g}") if given else number


def split(value: Any, cure: str) -> tuple[float, str]:
    """Return the number, and the unit as it was written."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"expected a quantity; {cure}")
    text = str(value).strip()[: _LONGEST + 1].translate(_PLAIN)
    if re.search(r"\d,\s*\d", text):
        raise ValueError(f"'{text}': {DECIMAL_COMMA}")
    parts = _QUANTITY.fullmatch(text)
    if not parts or len(text) > _LONGEST or not math.isfinite(float(parts[1])):
        raise ValueError(f"'{text[:60]}' is not a finite number; {cure}")
    return float(parts[1]), parts[2]


def _factor(number: float, given: str, unit: str, cure: str) -> float:
    found = []
    for one in readings(given, number):
        found.append(one)
        for target, size in ((unit, 1), _BY_MASS.get(unit, (unit, 1))):
            if one.is_compatible_with(target):
                return float(one.m_as(target)) * size
    if not found:
        raise ValueError(f"'{given}' is not a known unit; {cure}")
    if unit == "mol/m^3" and found[0].is_compatible_with("mol/kg"):
        raise ValueError(f"'{given}' needs the solution's density; add fluid.solute, or {cure}")
    if unit == "mol/m^3" and found[0].dimensionless:
        per_litre = 1000 * number * found[0].m_as("")
        raise ValueError(
            f"'{given}' is ambiguous: it may be by mass or by volume; if mass per volume is "
            f"meant, write '{per_litre:g} g/L'. With fluid.solute, g/kg and % are by mass"
        )
    if unit == "mol/m^3" and found[0].is_compatible_with("S/m"):
        raise ValueError(f"'{given}' is a conductivity, which fixes no amount of salt; {cure}")
    raise ValueError(f"'{given}' has the wrong dimension; {cure}")


def size_in(unit: str, si: str) -> float | None:
    """Return the size of a unit in `si`, or None if it is of another dimension."""
    found = readings(unit, 1) if unit else ()
    return next((float(one.m_as(si)) for one in found if one.is_compatible_with(si)), None)


def mass_fraction(value: Any) -> float | None:
    """Read a concentration such as `35 g/kg`, `3.5 %` or `0.6 mol/kg`, and else return None.

    A mole is 58.44 g of salt here too, as it is in mol/L.
    """
    try:
        number, given = split(value, "")
        given = _BY_WEIGHT.sub("%", given).replace("molal", "mol/kg")
        is_by_mass = re.search("g|%|‰|psu|mil", given, re.I)
        one = next(readings(given, number), None) if is_by_mass else None
    except ValueError:
        return None
    if one is not None and one.is_compatible_with("mol/kg"):
        ratio = number * one.m_as("mol/kg") * SODIUM_CHLORIDE  # of salt to water
        return ratio / (1 + abs(ratio))
    return number * one.m_as("") if one is not None and one.dimensionless else None


def to_kelvin(value: Any) -> float:
    cure = "write it like '25 °C', '77 °F' or '298.15 K'"
    number, given = split(value, cure)
    scale = re.sub(r"[°º˚\s]|deg(rees?)?|elsius|ahrenheit|elvin", "", given.lower())
    scale = {"℃": "c", "℉": "f", "oc": "c", "": "k"}.get(scale, scale)
    kelvin = {"k": number, "c": number + 273.15, "f": (number + 459.67) / 1.8}.get(scale)
    if kelvin is None:
        raise ValueError(f"'{given}' is not a unit of temperature; {cure}")
    if not 0 <= round(kelvin - 273.15, 9) <= 60:
        bare = "" if given else f"; a bare number is in kelvin, so {cure}"
        raise ValueError(
            f"{kelvin - 273.15:.5g} °C is outside the limits of 0 and 60 °C, between which the "
            f"laws of water are known{bare}"
        )
    return round(kelvin, 9)


def to_degrees(value: Any) -> float:
    cure = "write a number of degrees, such as 90"
    number, given = split(value, cure)
    if not re.fullmatch(r"|[°º˚]|deg(rees?)?|rad(ians?)?", given, re.I):
        raise ValueError(f"'{given}' is not a unit of angle; {cure}")
    return math.degrees(number) if given.lower().startswith("rad") else number


def to_fraction(value: Any) -> float:
    cure = "write a fraction, such as 0.45, or a percentage, such as '45 %'"
    number, given = split(value, cure)
    if given.lower() not in ("", "%", "percent"):
        raise ValueError(f"'{given}' is not a fraction; {cure}")
    if not given and 1 < number <= 100:
        raise ValueError(f"{number:g} is above 1; write '{number:g} %' if that is meant")
    return float(f"{number / 100:.15g}") if given else number


def to_factor(value: Any) -> float:
    """Read a fraction that may be above 1."""
    number, given = split(value, "write a number, such as 0.85, or a percentage, such as '85 %'")
    return number if not given and number < 10 else to_fraction(value)


def to_spacing(value: Any) -> float:
    """Read a length, or a count of strands: `9 /inch`, `9 strands per inch` or `9 spi`."""
    example = "2.8 mm' or '9 /inch"
    number, given = split(value, f"write a length or a count, such as '{example}'")
    if re.fullmatch(r"/ ?\d.*", given):
        raise ValueError(f"'{value}' is a fraction; write a length or a count, such as '{example}'")
    count = _COUNT.fullmatch(given)
    if not count or number <= 0:
        return to_si(value, "m", example)
    return float(f"{to_si(f'1 {count[1] or count[2] or "inch"}', 'm', example) / number:.15g}")


def _is_length_unit(unit: str) -> str:
    to_si(f"1 {unit}", "m", "mm")
    return unit


def _is_thin(metres: float) -> float:
    if metres > 1:
        raise ValueError(f"{metres:g} m is above the limit of 1 m; is '{metres:g} µm' meant?")
    return metres


def _reader(unit: str, example: str) -> BeforeValidator:
    return BeforeValidator(partial(to_si, unit=unit, example=example))


_Any = Annotated[float, WithJsonSchema({"type": ["number", "string"]})]
_Positive = Annotated[_Any, Field(gt=0)]
_NotNegative = Annotated[_Any, Field(ge=0)]

_Length = Annotated[_Positive, _reader("m", "0.7 mm")]
Length = Annotated[_Length, Plausible(1e-4, 10, "mm", "m", "cm")]
Spacing = Annotated[_Positive, BeforeValidator(to_spacing), Plausible(1e-4, 10, "mm", "m", "cm")]
GAP = Plausible(1e-5, 0.05, "mm", "m", "mil", "µm")
Gap = Annotated[_Length, GAP]
"""A length across a channel."""
Depth = Annotated[_NotNegative, _reader("m", "10 µm"), Plausible(1e-8, 0.05, "mm", "µm", "mil")]
Offset = Annotated[_Any, _reader("m", "2.8 mm"), Plausible(-1, 1, "mm")]
LengthUnit = Annotated[str, Field(min_length=1), AfterValidator(_is_length_unit)]
Angle = Annotated[_Any, BeforeValidator(to_degrees)]
Fraction = Annotated[_Any, BeforeValidator(to_fraction), Plausible(0, 1, "%")]
Factor = Annotated[_Positive, BeforeValidator(to_factor)]
Area = Annotated[_Positive, _reader("m^2", "400 ft^2"), Plausible(1e-3, 200, "m²", "cm²", "ft²")]
VELOCITY = Plausible(5e-4, 5, "m/s", "cm/s", "mm/s")
Velocity = Annotated[_Positive, _reader("m/s", "12.9 cm/s"), VELOCITY]
_DENSITY = Plausible(600, 2500, "kg/m³", "g/mL")
Density = Annotated[_Positive, _reader("kg/m^3", "1.027 g/mL"), _DENSITY]
Viscosity = Annotated[_Positive, _reader("Pa*s", "0.89 cP"), Plausible(1e-4, 0.1, "mPa·s", "Pa·s")]
_DIFFUSIVITY = Plausible(1e-12, 1e-7, "m²/s", "cm²/s", "mm²/s")
Diffusivity = Annotated[_Positive, _reader("m^2/s", "1.5e-5 cm^2/s"), _DIFFUSIVITY]
_PRESSURE = Plausible(9e3, 4e7, "bar", "psi", "kPa", "MPa", "Pa")
Pressure = Annotated[_NotNegative, _reader("Pa", "55 bar"), _PRESSURE]
_SMALL_PRESSURE = Plausible(1e3, 1e7, "bar", "psi", "kPa", "MPa", "Pa")
SmallPressure = Annotated[_NotNegative, _reader("Pa", "0.5 bar"), _SMALL_PRESSURE]
Flux = Annotated[_Positive, _reader("m/s", "36 LMH"), Plausible(3e-7, 1e-4, "LMH", "µm/s")]
CONCENTRATION = Plausible(0.01, 6000, "g/L", "mg/L", "mol/L", "mol/m³", also="mol/m³")
Concentration = Annotated[_NotNegative, _reader("mol/m^3", "35 g/L"), CONCENTRATION]
_KAPPA = Plausible(1000, 5e4, "J/mol", "bar·L/mol", "bar/(g/L)", "Pa/(g/L)", "bar·m³/mol")
OsmoticCoefficient = Annotated[_NotNegative, _reader("J/mol", "49.55 bar*L/mol"), _KAPPA]
WATER_PERMEABILITY = Plausible(8e-14, 5e-10, "LMH/bar", "GFD/psi", "m/s/bar", "m/s/Pa")
WaterPermeability = Annotated[_NotNegative, _reader("m/(Pa*s)", "1.5 LMH/bar"), WATER_PERMEABILITY]
SALT_PERMEABILITY = Plausible(2.5e-10, 1e-4, "LMH", "µm/s", "m/s")
SaltPermeability = Annotated[_NotNegative, _reader("m/s", "0.18 LMH"), SALT_PERMEABILITY]
LEAK_PRESSURE = Plausible(100, 25e5, "bar")
"""The usual B/A, from the tightest sea-water membranes to loose nanofiltration."""
_SUPPORT = Plausible(1e-5, 0.02, "µm", "mm")
StructuralParameter = Annotated[
    _NotNegative, _reader("m", "500 µm"), AfterValidator(_is_thin), _SUPPORT
]
VESSEL_FLOW = Plausible(1e-7, 0.03, "m³/h", "m³/day", "L/h", "L/min")
PlantFlowRate = Annotated[_Positive, _reader("m^3/s", "9 m^3/h"), VESSEL_FLOW]
_CELL_FLOW = Plausible(1e-10, 0.02, "L/min", "L/h", "mL/min", "m³/h")
FlowRate = Annotated[_Positive, _reader("m^3/s", "0.8 L/min"), _CELL_FLOW]
ACTIVATION_ENERGY = Plausible(5e3, 8e4, "kJ/mol")
ActivationEnergy = Annotated[
    _NotNegative, _reader("J/mol", "22 kJ/mol"), Field(le=2e5), ACTIVATION_ENERGY
]
Temperature = Annotated[_Any, BeforeValidator(to_kelvin), Plausible(273, 373, "K")]
