"""The `fluid` section that the files of channels, spacers and vessels share."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, ValidationError, model_validator

from osmostudy.inputs import units
from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.inputs.validation import Strict
from osmostudy.physics.membrane import STANDARD
from osmostudy.physics.solutes import SOLUTES, ZERO_CELSIUS
from osmostudy.physics.water import Law, Water, molar_concentration, real_water

_KELVINS_APART = 3  # of the temperatures between which the laws of water are interpolated
PAPER = {
    "density": 1027.2,
    "viscosity": 8.9e-4,
    "diffusivity": 1.5e-9,
    "osmotic_coefficient": 4955.144,
}
"""The constants of the paper's ideal salt water, which a file names as `fluid: paper`."""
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


def named_fluid(section: Any) -> Any:
    """Return the keys that a name such as `paper` or `NaCl` stands for, or else the `section`."""
    if not isinstance(section, str):
        return section
    return dict(PAPER) if section.strip().lower() == "paper" else {"solute": section}


class Fluid(Strict):
    """A real solution, or else constants. `paper` names the paper's constants."""

    solute: Annotated[Solute, solute_name(_AS_CONSTANTS)] | None = None
    """`NaCl` or `seawater`, whose properties follow the local concentration."""
    temperature: units.Temperature | None = None
    """With a solute: from 0 to 60 °C, by default 25 °C."""
    density: units.Density | None = PAPER["density"]
    """Without a solute: ρ, in kg/m³."""
    viscosity: units.Viscosity | None = PAPER["viscosity"]
    """Without a solute: μ, the dynamic viscosity, in Pa·s."""
    diffusivity: units.Diffusivity | None = PAPER["diffusivity"]
    """Without a solute: D, of the salt, in m²/s."""
    osmotic_coefficient: units.OsmoticCoefficient | None = PAPER["osmotic_coefficient"]
    """Without a solute: κ, the osmotic pressure for each mol/m³ of salt, in J/mol."""

    elsewhere: ClassVar = {"concentration": "it belongs under operation"}

    @model_validator(mode="before")
    @classmethod
    def _a_solute_brings_its_own(cls, data: Any) -> Any:
        data = named_fluid(data)
        if isinstance(data, dict) and data.get("solute"):
            temperature = data.get("temperature")
            temperature = STANDARD if temperature is None else temperature
            return dict.fromkeys(PAPER) | data | {"temperature": temperature}
        return data

    def _faults(self) -> Iterator[str]:
        if self.temperature and not self.solute:
            yield "temperature has no effect on constant properties; add solute: NaCl or seawater"
        for key in PAPER:
            if self.solute and getattr(self, key) is not None:
                yield f"{key} follows from the solute; drop it, or drop solute"
            if not self.solute and getattr(self, key) is None:
                yield f"{key} is empty; give a value, or drop the key"

    @property
    def celsius(self) -> float:
        return round(self.temperature - ZERO_CELSIUS, 9) if self.temperature else 25.0

    @property
    def kelvin(self) -> float:
        return self.temperature or STANDARD

    @property
    def water(self) -> Water:
        if self.solute:
            return real_water(self.solute, self.celsius)
        return Water.ideal(*(getattr(self, key) for key in PAPER))

    def notes(self) -> Iterator[str]:
        """Say which of its constants are the paper's, as those that a file leaves out are."""
        kept = [key for key, value in PAPER.items() if getattr(self, key) == value]
        if len(kept) == len(PAPER):
            yield "the fluid is the paper's ideal salt water"
        elif kept := [key for key in kept if key != "osmotic_coefficient"]:
            yield f"the fluid has the {' and '.join(kept)} of the paper's salt water"

    def check_within_range(self, key: str, concentration: float) -> None:
        if concentration > (1 + 1e-9) * (water := self.water).limit:
            raise ValueError(
                f"{key}: {concentration * SODIUM_CHLORIDE:.4g} g/L is beyond {water.beyond_limit}; "
                f"keep it below {water.limit * SODIUM_CHLORIDE:.4g} g/L, and check its unit"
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
