"""The `fluid` section that the files of channels, spacers and vessels share."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, ValidationError, model_validator

from osmostudy.inputs import units
from osmostudy.inputs.plausible import SIZES, SODIUM_CHLORIDE, Plausible
from osmostudy.inputs.validation import Faults, InputFile, Strict, validated
from osmostudy.physics.solutes import GAS_CONSTANT, SOLUTES, ZERO_CELSIUS
from osmostudy.physics.water import Law, Water, molar_concentration, real_water

_BRACKISH_PRESSURE, _COLDEST_CHECKED = 30e5, 5
_SEA_WATER = (550, 700)  # mol/m³; a bare number in this range is taken at its word
LEAK_PRESSURE = Plausible(100, 25e5, "bar")
"""The usual B/A, from the tightest sea-water membranes to loose nanofiltration."""
_KELVINS_APART = 3  # of the temperatures between which the laws of water are interpolated
_CONSTANTS = ("density", "viscosity", "diffusivity", "osmotic_coefficient")
_SPELLINGS = {"nacl": "NaCl", "sodiumchloride": "NaCl", "seawater": "seawater"}


def solute_name(cure: str) -> BeforeValidator:
    """Return a reader of a solute's name in any spelling, with a `cure` for other salts."""

    def spelt(name: Any) -> Any:
        if not isinstance(name, str):
            return name
        if (letters := "".join(filter(str.isalpha, name.lower()))) not in _SPELLINGS:
            raise ValueError(f"'{name[:40]}' is not modelled, only NaCl and seawater are; {cure}")
        return _SPELLINGS[letters]

    return BeforeValidator(spelt)


Solute = Literal["NaCl", "seawater"]
_AS_CONSTANTS = (
    "for another salt drop solute, give its density, viscosity, diffusivity and "
    "osmotic_coefficient, and write concentrations in mol/m^3, as a mass counts as NaCl"
)


class Fluid(Strict):
    """A real solution, or else constants, by default those of the paper's sea water."""

    solute: Annotated[Solute, solute_name(_AS_CONSTANTS)] | None = None
    """`NaCl` or `seawater`, whose properties follow the local concentration."""
    temperature: units.Temperature | None = None
    """With a solute: from 0 to 60 °C, by default 25 °C."""
    density: units.Density | None = 1027.2
    """Without a solute: ρ, in kg/m³."""
    viscosity: units.Viscosity | None = 8.9e-4
    """Without a solute: μ, the dynamic viscosity, in Pa·s."""
    diffusivity: units.Diffusivity | None = 1.5e-9
    """Without a solute: D, of the salt, in m²/s."""
    osmotic_coefficient: units.OsmoticCoefficient | None = 4955.144
    """Without a solute: κ, the osmotic pressure for each mol/m³ of salt, in J/mol."""

    elsewhere: ClassVar = {"concentration": "it belongs under operation"}

    @model_validator(mode="before")
    @classmethod
    def _a_solute_brings_its_own(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("solute"):
            temperature = data.get("temperature")
            temperature = 25 + ZERO_CELSIUS if temperature is None else temperature
            return dict.fromkeys(_CONSTANTS) | data | {"temperature": temperature}
        return data

    def _faults(self) -> Iterator[str]:
        if self.temperature and not self.solute:
            yield "temperature has no effect on constant properties; add solute: NaCl or seawater"
        for key in _CONSTANTS:
            if self.solute and getattr(self, key) is not None:
                yield f"{key} follows from the solute; drop it, or drop solute"
            if not self.solute and getattr(self, key) is None:
                yield f"{key} is empty; give a value, or drop the key"

    @property
    def celsius(self) -> float:
        return round(self.temperature - ZERO_CELSIUS, 9) if self.temperature else 25.0

    @property
    def water(self) -> Water:
        if self.solute:
            return real_water(self.solute, self.celsius)
        return Water.ideal(*(getattr(self, key) for key in _CONSTANTS))

    def check_within_range(self, key: str, concentration: float) -> None:
        if concentration > (1 + 1e-9) * (water := self.water).limit:
            raise ValueError(
                f"{key}: {concentration * SODIUM_CHLORIDE:.4g} g/L is beyond {water.beyond_limit}; "
                f"keep it below {water.limit * SODIUM_CHLORIDE:.4g} g/L, and check its unit"
            )

    def extrapolated(self, key: str) -> Iterator[str]:
        if self.solute and self.celsius < _COLDEST_CHECKED:
            yield (
                f"{key} is {self.celsius:.3g} °C; below {_COLDEST_CHECKED} °C the laws of water "
                "are extrapolated from the range in which they were checked"
            )

    def warnings_about(
        self, key: str, theta: float, pressure: float | None, file: InputFile
    ) -> Iterator[str]:
        """Warn of a concentration that does not suit the pressure, or may have lost its unit."""
        osmotic = self.water.osmotic_pressure

        def suits(value: float, weakest: float) -> bool:
            applied = pressure or 0
            return applied <= _BRACKISH_PRESSURE or not 0 < osmotic(value) < weakest * applied

        if not (theta and file.is_bare(key)):
            if not suits(theta, 0.01):
                shown = units.CONCENTRATION.show(theta)
                yield f"{key} is {shown}, very weak for this pressure; check its unit"
            return
        is_weak = not suits(theta, 0.1)
        meant = [
            f"'{theta:g} {unit}'"
            for unit in ("g/L", "mol/L", "mg/L")
            if (value := theta * SIZES[unit]) <= min(self.water.limit, units.CONCENTRATION.high)
            and (unit != "mg/L" or theta > 100)
            and (is_weak or osmotic(value) < (pressure or math.inf))
            and suits(value, 0.05)
        ]
        is_odd_one = self.solute and file.has_units and not _SEA_WATER[0] <= theta <= _SEA_WATER[1]
        if is_weak or (meant and is_odd_one):
            cure = f"write {' or '.join(meant)} if that is meant" if meant else "check its unit"
            size = units.CONCENTRATION.show(theta)
            size += ", very weak for this pressure" if is_weak else ""
            yield f"{key} is {size}; a bare number is SI, so {cure}"

    def misread(self, *, is_bare: bool) -> Iterator[str]:
        """Doubt a κ such as 0.93, which can only be φ unless all numbers are a model problem's."""
        phi = self.osmotic_coefficient or 0
        if is_bare and 0 < phi <= 10 and (self.density or 0) > 500:
            yield (
                f"fluid.osmotic_coefficient: {phi:g} looks like the dimensionless φ, but this key "
                "is κ = φ·i·R·T, in J/mol; for sodium chloride at 25 °C write "
                f"'{phi * 2 * GAS_CONSTANT * 298.15:.0f} J/mol', or use solute: NaCl"
            )


def waters_at(fluid: Fluid, kelvin: NDArray) -> Water:
    """Return the fluid at many temperatures, as laws with an array for each coefficient."""
    from scipy.interpolate import CubicSpline  # slow to import

    low, high = kelvin.min(), kelvin.max()
    nodes = np.unique(np.linspace(low, high, 3 + math.ceil((high - low) / _KELVINS_APART)).round(6))
    known = [fluid.model_copy(update={"temperature": float(node)}).water for node in nodes]
    laws = []
    for at_nodes in list(zip(*known, strict=True))[:4]:
        table = np.array([[*law.coefficients, min(law.top, 1e30)] for law in at_nodes])
        rows = CubicSpline(nodes, table)(kelvin) if len(nodes) > 1 else table[[0] * len(kelvin)]
        laws.append(Law(tuple(rows.T[:-1].copy()), rows[:, -1]))
    return Water(*laws)  # type: ignore[arg-type]


class FeedFile(InputFile):
    """A file with a `fluid`, and with the feed's `concentration` under `operation`."""

    if TYPE_CHECKING:  # each kind of file has these in its own order
        fluid: Fluid
        operation: Any

    @model_validator(mode="before")
    @classmethod
    def _feed_by_volume(cls, data: Any) -> Any:
        if isinstance(data, dict) and "operation" in data:
            return data | {"operation": by_volume(data["operation"], data.get("fluid"))}
        return data

    @model_validator(mode="after")
    def _feed_is_within_range(self) -> Self:
        self.fluid.check_within_range("operation.concentration", self.operation.concentration or 0)
        return self

    def implausible(self) -> list[str]:
        """Return the doubts, also about values that are each usual but hardly go together."""
        found = super().implausible()
        named = {line.split()[0] for line in found}
        if "fluid.osmotic_coefficient" in named:  # which makes any feed seem weak
            named.add("operation.concentration")
        found += (line for line in self._odd_together() if line.split()[0] not in named)
        return found

    def _odd_together(self) -> Iterable[str]:
        feed, pressure = self.operation.concentration or 0, getattr(self.operation, "pressure", 0)
        yield from self.fluid.warnings_about("operation.concentration", feed, pressure, self)
        yield from self.fluid.extrapolated("fluid.temperature")
        if membrane := getattr(self, "membrane", None):
            A, B = membrane.water_permeability, membrane.salt_permeability
            if A and B and A in units.WATER_PERMEABILITY and B / A not in LEAK_PRESSURE:
                yield (
                    f"membrane.salt_permeability over water_permeability is "
                    f"{LEAK_PRESSURE.outside(B / A)}; check the units of both"
                )


def checked_file[F: FeedFile](model: type[F], data: Any, source: str, faults: Faults) -> F:
    """Return the checked file, or raise all its faults and those that were found before."""
    with faults.gathered():
        file = validated(model, data, source)
        misread = file.fluid.misread(is_bare=file.is_bare("fluid.osmotic_coefficient"))
        faults.add(*(f"{source}: {fault}" for fault in misread))
    faults.report()
    return file


def by_volume(section: Any, fluid_entries: Any) -> Any:
    """Return a section with any `concentration` and flow that are by mass as ones by volume."""
    try:
        fluid = Fluid.model_validate(fluid_entries)
    except ValidationError:  # which is reported in its own place
        return section
    if not isinstance(section, dict):
        return section
    if fluid.solute and (w := units.mass_fraction(section.get("concentration"))) is not None:
        # Beyond the laws' range any density will do, as the value is refused.
        held = min(w, SOLUTES[fluid.solute].limit(fluid.celsius))
        theta = molar_concentration(fluid.solute, held, fluid.celsius) * w / held if w > 0 else w
        section = section | {"concentration": f"{theta!r} mol/m^3"}
    for key, salt in (("flow_rate", section.get("concentration")), ("permeate_flow", 0)):
        with suppress(ValueError):  # likewise
            number, unit = units.split(section.get(key), "")
            if size := units.size_in(unit, "kg/s"):
                density = fluid.water.density(units.to_si(salt, "mol/m^3", ""))
                section = section | {key: f"{number * size / density!r} m^3/s"}
    return section
