"""The `fluid` section that the files of channels, spacers and vessels share."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, ValidationError, model_validator

from osmostudy.inputs import units
from osmostudy.inputs.usual import SODIUM_CHLORIDE
from osmostudy.inputs.validation import Faults, InputFile, Strict, refuse_any, validated
from osmostudy.physics.solutes import GAS_CONSTANT, SOLUTES, ZERO_CELSIUS
from osmostudy.physics.water import Water, molar_concentration, real_water

_BRACKISH_PRESSURE = 30e5
_CONSTANTS = ("density", "viscosity", "diffusivity", "osmotic_coefficient")
_SPELLINGS = {"nacl": "NaCl", "sodiumchloride": "NaCl", "seawater": "seawater"}


def _spelt(name: Any) -> Any:
    return (
        _SPELLINGS.get("".join(filter(str.isalpha, name.lower())), name)
        if isinstance(name, str)
        else name
    )


SoluteName = Annotated[Literal["NaCl", "seawater"], BeforeValidator(_spelt)]


class Fluid(Strict):
    """A real solution, or else constants, by default those of the paper's sea water."""

    solute: SoluteName | None = None
    """`NaCl` or `seawater`, whose properties follow the local concentration."""
    temperature: units.Temperature | None = None
    """With a solute: from 5 to 60 °C, by default 25 °C."""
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

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        refuse_any(self._conflicts())
        return self

    def _conflicts(self) -> Iterator[str]:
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

    def misread(self, *, is_bare: bool) -> Iterator[str]:
        """Pure numbers throughout are a model problem. But in water, κ = 0.93 can only be φ."""
        phi = self.osmotic_coefficient or 0
        if is_bare and 0 < phi <= 10 and (self.density or 0) > 500:
            yield (
                f"fluid.osmotic_coefficient: {phi:g} looks like the dimensionless φ, but this key "
                "is κ = φ·i·R·T, in J/mol; for sodium chloride at 25 °C write "
                f"'{phi * 2 * GAS_CONSTANT * 298.15:.0f} J/mol', or use solute: NaCl"
            )


class FeedFile(InputFile):
    """A file with a `fluid`, and with the feed's `concentration` under `operation`."""

    if TYPE_CHECKING:  # each kind of file has these in its own order
        fluid: Fluid
        operation: Any

    @model_validator(mode="before")
    @classmethod
    def _concentration_by_volume(cls, data: Any) -> Any:
        if isinstance(data, dict) and "operation" in data:
            return data | {"operation": by_volume(data["operation"], data.get("fluid"))}
        return data

    @model_validator(mode="after")
    def _feed_is_within_range(self) -> Self:
        self.fluid.check_within_range("operation.concentration", self.operation.concentration or 0)
        return self

    def unusual(self) -> list[str]:
        """Also a bare concentration that suits the pressure only if it is in g/L or mol/L."""
        found, feed = super().unusual(), self.operation.concentration or 0
        pressure = getattr(self.operation, "pressure", None) or 0
        is_weak = 0 < 10 * self.fluid.water.osmotic_pressure(feed) < pressure > _BRACKISH_PRESSURE
        if is_weak and self.is_bare("operation.concentration"):
            unit = "g/L" if feed > 5 else "mol/L"
            found.append(
                f"operation.concentration is {feed:g} mol/m³, very weak for this pressure; a bare "
                f"number is SI, so write '{feed:g} {unit}' if that is meant"
            )
        return found


def checked_file[F: FeedFile](model: type[F], data: Any, source: str, faults: Faults) -> F:
    """Or an error with all its faults, and those found before."""
    with faults.gathered():
        file = validated(model, data, source)
        misread = file.fluid.misread(is_bare=file.is_bare("fluid.osmotic_coefficient"))
        faults.add(*(f"{source}: {fault}" for fault in misread))
    faults.report()
    return file


def by_volume(section: Any, fluid_entries: Any) -> Any:
    """A section whose `concentration`, if it is by mass, is turned into one by volume."""
    try:
        fluid = Fluid.model_validate(fluid_entries)
    except ValidationError:  # which is reported in its own place
        return section
    if not (fluid.solute and isinstance(section, dict)):
        return section
    solute = SOLUTES[fluid.solute]
    if (w := units.mass_fraction(section.get("concentration"), solute.molar_mass)) is None:
        return section
    # Beyond the laws' range any density will do, as the value is refused.
    held = min(w, solute.limit(fluid.celsius))
    theta = molar_concentration(fluid.solute, held, fluid.celsius) * w / held if w > 0 else w
    return section | {"concentration": f"{theta!r} mol/m^3"}
