"""A membrane whose permeabilities a file may state itself, in place of a table of runs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from osmostudy.inputs import units
from osmostudy.inputs.plausible import UnusualValue
from osmostudy.measurements.inputs import ENERGIES, MeasuredMembrane
from osmostudy.physics.fluid import Fluid
from osmostudy.physics.membrane import STANDARD, at_temperature

OF_STATED_VALUES = "salt_permeability", "temperature", *ENERGIES
"""The keys that go with a stated `water_permeability`."""


class StatedMembrane(MeasuredMembrane):
    """A membrane that is fitted to runs, or whose A and B are given for some temperature."""

    if TYPE_CHECKING:  # each subject has its own limits and defaults for these
        water_permeability: float | None
        salt_permeability: float | None

    temperature: units.Temperature | None = None
    """The temperature at which `water_permeability` and `salt_permeability` hold. Required unless
    the fluid is at 25 °C."""

    def permeabilities_in(self, fluid: Fluid) -> tuple[float, float]:
        """Return the stated A and B, corrected to the fluid's temperature."""
        stated = self.water_permeability or 0.0, self.salt_permeability or 0.0
        return at_temperature(stated, self.temperature or fluid.kelvin, fluid.kelvin, self.energies)

    def unstated(self, fluid: Fluid) -> Iterator[str]:
        """Yield an error for each key that a stated A needs beside it, and that is missing."""
        if self.salt_permeability is None or "salt_permeability" not in self.model_fields_set:
            yield (
                "membrane.salt_permeability: is missing, and the permeate's salt follows from it; "
                "add your membrane's B, as in `salt_permeability: 0.1 LMH`, or "
                "`salt_permeability: 0` if no salt passes"
            )
        if self.temperature is None and fluid.kelvin != STANDARD:
            yield (
                "membrane.temperature: is missing, and A and B change by about 3 % for each "
                "degree; add `temperature: 25 °C` under membrane if they are standard values, or "
                f"`temperature: {fluid.celsius:.4g} °C` if they hold at the fluid's temperature"
            )

    def misplaced_temperature(self, fluid: Fluid) -> Iterator[str]:
        """Yield an error if A and B are to be corrected to a fluid that has no temperature."""
        if self.temperature not in (None, STANDARD) and not fluid.solute:
            yield (
                "membrane.temperature: a fluid of constants has no temperature to correct A and B "
                "to; add fluid.solute, or give A and B for your fluid and drop this key"
            )

    def idle_energies(self, fluid: Fluid, known_at: float | None = None) -> Iterator[str]:
        """Yield the keys of the activation energies, if A and B hold at the fluid's temperature.

        `known_at` is the temperature of a test that gives A and B, if they are not stated.
        """
        is_corrected = (self.temperature or known_at or fluid.kelvin) != fluid.kelvin
        if not (is_corrected or self.measurements):
            yield from (f"membrane.{key}" for key in ENERGIES)

    def unusual_ratio(self) -> Iterator[UnusualValue]:
        """Yield a B that no real membrane has beside that A, as one may be in a wrong unit."""
        A, B = self.water_permeability, self.salt_permeability
        if A and B and A in units.WATER_PERMEABILITY and B / A not in units.LEAK_PRESSURE:
            key, ratio = "membrane.salt_permeability", units.LEAK_PRESSURE.outside(B / A)
            message = f"{key} over water_permeability is {ratio}; check the units of both"
            yield UnusualValue(key, message)
