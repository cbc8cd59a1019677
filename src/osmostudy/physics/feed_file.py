"""What the files of channels, spacers and vessels share: a fluid, a feed, and their checks."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from osmostudy.inputs.changes import with_changes
from osmostudy.inputs.plausible import SIZES, UnusualValue
from osmostudy.inputs.units import CONCENTRATION
from osmostudy.inputs.validation import Faults, InputFile, validated
from osmostudy.physics.fluid import PAPER, Fluid, by_volume, named_fluid
from osmostudy.physics.solutes import GAS_CONSTANT

_BRACKISH_PRESSURE = 30e5
_SEA_WATER = (550, 700)  # mol/m³; a bare number in this range is taken at its word
# Above a brackish pressure, a feed is very weak if its osmotic pressure is under this share of the
# applied one: if it has a unit; if it has none; and if it is a spelling that a hint might offer.
_WEAK, _WEAK_IF_BARE, _WEAK_AS_A_HINT = 0.01, 0.1, 0.05
_KAPPA = "fluid.osmotic_coefficient"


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

    def unstated_fluid(self, *, has_osmosis: bool) -> Iterator[str]:
        """Yield an error if the file has no fluid, or constants without the osmotic one."""
        given = self.fluid.model_fields_set
        if not given:
            yield (
                "fluid: is missing, and the results depend on it; add `fluid: {solute: NaCl}` or "
                "`fluid: {solute: seawater}`, or `fluid: paper` for the paper's ideal salt water"
            )
        elif has_osmosis and "osmotic_coefficient" not in given:
            yield (
                "fluid.osmotic_coefficient: is missing, and the flux depends on it; add your own, "
                f"or `osmotic_coefficient: {PAPER['osmotic_coefficient']}` for the paper's"
            )

    def unusual_values(self) -> Iterator[UnusualValue]:
        """Yield also the values that are each usual, but hardly go together."""
        found = {one.key: one for one in super().unusual_values()}
        phi = self.fluid.osmotic_coefficient or 0
        if self.is_bare(_KAPPA) and 0 < phi <= 10:
            message = (
                f"{_KAPPA}: {phi:g} looks like the dimensionless φ, but this key is κ = φ·i·R·T, "
                f"in J/mol; for sodium chloride at 25 °C write "
                f"'{phi * 2 * GAS_CONSTANT * 298.15:.0f} J/mol', or use solute: NaCl. If "
                f"'{phi:g} J/mol' is meant, write that"
            )
            found[_KAPPA] = UnusualValue(_KAPPA, message, is_ambiguous=True)
        yield from found.values()
        if _KAPPA not in found:  # which makes any feed seem weak
            yield from (one for one in self._unusual_together() if one.key not in found)

    def _unusual_together(self) -> Iterable[UnusualValue]:
        feed, pressure = self.operation.concentration or 0, getattr(self.operation, "pressure", 0)
        return self.unusual_concentration("operation.concentration", feed, pressure, self.fluid)

    def unusual_concentration(
        self, key: str, theta: float, pressure: float | None, fluid: Fluid, *, is_draw: bool = False
    ) -> Iterator[UnusualValue]:
        """Yield a concentration that does not suit the pressure, or that may have lost its unit.

        Many a bare number is plausible both in mol/m³ and in g/L, and is then refused. It is taken
        as SI if the pressure rules the other units out, or if it is sea water's usual 550 to 700.
        Unless it would be diluted sea water, it is also taken as SI in a file without any unit, and
        for a fluid of constants under a given pressure. A draw is never meant in mg/L.
        """
        osmotic = fluid.water.osmotic_pressure

        def suits(value: float, weakest: float) -> bool:
            applied = pressure or 0
            return applied <= _BRACKISH_PRESSURE or not 0 < osmotic(value) < weakest * applied

        found = f"{key} is {CONCENTRATION.show(theta)}"
        if not (theta and self.is_bare(key)):
            if not suits(theta, _WEAK):
                yield UnusualValue(key, f"{found}, very weak for this pressure; check its unit")
            return
        is_weak = not suits(theta, _WEAK_IF_BARE)
        is_too_strong = osmotic(theta) > (pressure or math.inf)
        is_diluted = fluid.solute == "seawater" and theta * SIZES["g/L"] <= fluid.water.limit
        meant = [
            f"{theta:g} {unit}"
            for unit in ("g/L", "mol/L", "mg/L")
            if (value := theta * SIZES[unit]) <= min(fluid.water.limit, CONCENTRATION.high)
            and (unit != "mg/L" or (theta > 100 and not is_draw))
            and (is_weak or osmotic(value) < (pressure or math.inf))
            and (is_too_strong or suits(value, _WEAK_AS_A_HINT))
        ]
        is_in_si = not self.has_units or _SEA_WATER[0] <= theta <= _SEA_WATER[1]
        is_molar = not fluid.solute and pressure is not None  # as such a fluid's constants are
        if is_weak or (meant and (is_diluted or not (is_in_si or is_molar))):
            found += ", very weak for this pressure" if is_weak else ""
            hint = CONCENTRATION.hint(theta, meant)
            yield UnusualValue(key, f"{found}; {hint}", is_ambiguous=True)


def with_feed_changes(data: Any, path: Path, changes: Mapping[str, Any]) -> tuple[Any, str]:
    """Apply changes by dotted key, after expanding `fluid: paper` or `fluid: NaCl` into keys."""
    if any(key.startswith("fluid.") for key in changes):
        data, changes = (
            {key: named_fluid(value) if key == "fluid" else value for key, value in each.items()}
            for each in (data, changes)
        )
    return with_changes(data, path, changes)


def checked_file[F: FeedFile](model: type[F], data: Any, source: str, faults: Faults) -> F:
    """Return the checked file, or raise all its faults and those that were found before."""
    with faults.gathered():
        file = validated(model, data, source)
        ambiguous = (one.message for one in file.unusual_values() if one.is_ambiguous)
        faults.add(*(f"{source}: {message}" for message in ambiguous))
    faults.report()
    return file
