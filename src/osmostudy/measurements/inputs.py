"""The keys by which a file's membrane names a table of runs, and the rig that those were run on."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from pydantic import Discriminator, Field, Tag, field_validator

from osmostudy.inputs import units
from osmostudy.inputs.tables.headings import QUANTITIES, heading
from osmostudy.inputs.validation import AnyCase, Strict, spelt, suggestion
from osmostudy.physics.fluid import by_volume

MAX_PRESSURE = 1e8
FAR_KELVINS = 3
"""The difference beyond which two temperatures no longer count as one."""
ENERGIES = "water_activation_energy", "salt_activation_energy"
OF_A_TABLE = "measured_at", "columns", "sheet", "ppm", "conductivity_at"

_Text = Annotated[str, Field(min_length=1, max_length=200)]
_PPM = dict.fromkeys(("mg/l", "volume", "by volume"), "mg/L")
_PPM |= dict.fromkeys(("mg/kg", "mass", "by mass"), "mg/kg")
_Reference = Annotated[
    Annotated[Literal["run"], AnyCase, Tag("<run>")] | Annotated[units.Temperature, Tag("<one>")],
    Discriminator(lambda value: "<run>" if str(value).strip().lower() == "run" else "<one>"),
]


class Conditions(Strict):
    """What was the same in all runs, and has no column in their table."""

    flow_rate: units.PlantFlowRate | None = None
    """The feed's flow in all runs, if the table has no column for it. With two streams, it is of
    the one that has no such column, or if neither has, of the one on the active layer."""
    pressure: Annotated[units.Pressure, Field(le=MAX_PRESSURE)] | None = None
    """The feed's pressure in all runs, if the table has no column for it. With two streams, it is
    of the one that has no such column, or if neither has, of the one on the active layer."""
    permeate_pressure: Annotated[units.SmallPressure, Field(le=MAX_PRESSURE)] | None = None
    """The pressure behind the membrane in all runs. Without this or a column, it is 0."""
    concentration: units.Concentration | None = None
    """The feed's concentration in all runs, if the table has no column for it. With two streams, it
    is of the one that has no such column, or if neither has, of the one on the active layer."""
    temperature: units.Temperature | None = None
    """The temperature of all runs. Without a column it is required, unless the fluid is at
    25 °C."""


class MeasuredMembrane(Strict):
    """A membrane that may be fitted to a table of runs."""

    measurements: Path | None = None
    """A table of your own runs, to which the membrane is fitted; relative to this file."""
    measured_at: Conditions | None = None
    columns: Annotated[dict[_Text, _Text], Field(max_length=500)] | None = None
    """What the column under each heading holds, with any unit, or `ignore`. It may name 500."""
    sheet: _Text | None = None
    """The sheet of a workbook that holds the runs, if several may."""
    ppm: Annotated[Literal["mg/L", "mg/kg"], spelt(_PPM)] | None = None
    """What the table's ppm are: `mg/L` or `mg/kg`. Needed where those differ by over 0.5 %."""
    conductivity_at: _Reference | None = None
    """The temperature that the table's conductivities are referred to, unless a heading such as
    `EC20` names it. By default it is 25 °C. Write `run` if the meter did not compensate."""
    water_activation_energy: units.ActivationEnergy | None = None
    """How an A from tests follows the temperature: the E of exp(−E/RT). By default it is FilmTec's,
    or is fitted if the runs can show it."""
    salt_activation_energy: units.ActivationEnergy | None = None
    """How a B from tests follows the temperature: the E of exp(−E/RT). By default it is FilmTec's,
    or is fitted if the runs can show it."""

    sources: ClassVar[dict[str, tuple[str, tuple[str, ...]]]]
    """Each key that can give the membrane: how messages name that, and the keys that go with it."""

    @field_validator("columns", "sheet", mode="before")
    @classmethod
    def _numbers_as_text(cls, given: Any) -> Any:
        """Turn numbers into text: a sheet may be called 2024, and a column goes by its number."""
        if isinstance(given, dict):
            return {f"column {k}" if isinstance(k, int) else k: v for k, v in given.items()}
        return str(given) if type(given) is int else given

    @field_validator("columns")
    @classmethod
    def _columns_are_quantities(cls, columns: dict[str, str] | None) -> dict[str, str] | None:
        for name, meant in (columns or {}).items():
            found = heading(meant)
            if meant.strip().lower() != "ignore" and (not found or found.otherwise):
                hint = suggestion(meant, [*QUANTITIES, "ignore"])
                if heading(name) and not found:
                    hint = f"put the table's heading first, as in `columns: {{{meant!r}: {name}}}`"
                raise ValueError(f"{name}: '{meant}' is no quantity; {hint}")
        return columns

    def _faults(self) -> Iterator[str]:
        given = {key for key, value in self if value is not None}
        if source := next((key for key in self.sources if key in given), None):
            name, others = self.sources[source]
            for key in sorted(given - {source, *others}):
                yield f"{key} has no effect {name}; drop it"
        else:
            yield f"give {' or '.join(reversed(self.sources))}"

    @property
    def energies(self) -> tuple[float | None, float | None]:
        return self.water_activation_energy, self.salt_activation_energy

    def constants(self) -> dict[str, float]:
        """Return what `measured_at` gives, by the names of a table's quantities."""
        given = (self.measured_at or Conditions()).model_dump(exclude_none=True)
        found = {key: heading(key) for key in given}
        return {one.quantity: given[key] for key, one in found.items() if one}


def with_conditions_by_volume(data: Any) -> Any:
    """Return a file's entries, with whatever `measured_at` gives by mass turned to volume."""
    membrane = data.get("membrane") if isinstance(data, dict) else None
    if not (isinstance(membrane, dict) and (conditions := membrane.get("measured_at"))):
        return data
    if isinstance(conditions := by_volume(conditions, data.get("fluid")), dict):
        keys = {key: f"other_{key}" for key in ("concentration", "flow_rate")}
        other = {key: conditions[long] for key, long in keys.items() if long in conditions}
        conditions = conditions | {
            keys[key]: v for key, v in by_volume(other, data.get("fluid")).items()
        }
    return data | {"membrane": membrane | {"measured_at": conditions}}


class Rig(NamedTuple):
    """What a table's readings mean on the apparatus that they were taken from."""

    area: float
    """The area of membrane, by which a flux becomes a flow."""
    size_key: str
    """The key of the file that sets that area."""
    inlet_areas: tuple[float, ...] = ()
    """The area by which each stream's velocity becomes a flow. A vessel has none."""
    side_by_side: int = 1
    """The number of such rigs whose flows the table adds up."""
    has_width: bool = True
    """Whether the rig's width is known. If not, its areas are for each metre of width."""

    @property
    def has_two_streams(self) -> bool:
        return len(self.inlet_areas) == 2
