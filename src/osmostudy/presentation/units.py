"""The one unit in which people see each quantity of a channel, a spacer or a vessel."""

import re
from typing import Any, NamedTuple

from osmostudy.inputs.plausible import SIZES
from osmostudy.presentation.table import Column

PER_CENT = "%"
_NAMES = {
    "LMH": "permeate_velocity mean_permeate_velocity salt_permeability flux",
    "LMH/bar": "water_permeability",
    "g/m²/h": "salt_flux mean_salt_flux",
    "bar": """pressure pressure_drop permeate_pressure brine_pressure boost osmotic_pressure
        wall_osmotic_pressure""",
    "bar/m": "pressure_gradient",
    "Pa": "shear_stress",
    "g/L": """concentration wall_concentration mean_wall_concentration outlet_wall_concentration
        outlet_concentration min_concentration max_concentration brine_concentration""",
    "mg/L": "permeate_concentration",
    "m³/h": "flow_rate permeate_flow brine_flow",
    "m/s": "mean_velocity superficial_velocity onset_velocity max_speed",
    "µm/s": "mass_transfer_coefficient",
    "mm": """x y z distance reattachment_x reattachment_distance length thickness hydraulic_diameter
        outlet_extension""",
    "µm": "structural_parameter",
    "s": "time time_step averaging_time",
    "1/s": "growth_rate",
    "Hz": "frequency oscillation_frequency",
    "°C": "temperature",
    "kWh/m³": "specific_energy",
    "kW": "pump_power",
    "W/m²": "pumping_power",
    "kJ/mol": "water_activation_energy salt_activation_energy",
    "N/m in 2D, N in 3D": "spacer_drag",
    PER_CENT: "recovery rejection worst_residual concentration_overshoot outlet_backflow",
}
_UNIT_OF = {name: unit for unit, names in _NAMES.items() for name in names.split()}
_VARIANT = re.compile(r"^((other|predicted|textbook|steady|berman)_)+|_reference$")
_SHARES = "_error", "_misfit", "_deviation"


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
    unit = PER_CENT if name.endswith(_SHARES) else _UNIT_OF.get(_VARIANT.sub("", name))
    return Unit(unit) if unit else None


def with_unit(name: str, label: str, style: str = ".4g", omitted_if: str | None = None) -> Column:
    """Return how to show a column that has a unit."""
    unit = unit_of(name)
    assert unit and unit.name != "°C"
    return Column(name, f"{label} ({unit.name})", style, unit=unit.size, omitted_if=omitted_if)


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
