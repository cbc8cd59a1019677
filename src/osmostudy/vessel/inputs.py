"""A vessel's file: its elements, their spacer and membrane, and one operating point."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from osmostudy.errors import InputError
from osmostudy.inputs import units
from osmostudy.inputs.changes import with_changes, with_path
from osmostudy.inputs.plausible import Plausible
from osmostudy.inputs.validation import AnyCase, Count, Faults, Strict, refuse_any
from osmostudy.jobs.job import Job
from osmostudy.physics.fluid import FeedFile, Fluid, Solute, by_volume, checked_file, solute_name
from osmostudy.records.laws import LAWS

MAX_ELEMENTS, MAX_PRESSURE = 50, 1e8

_Recovery = Annotated[units.Fraction, Field(gt=0, lt=1), Plausible(0.005, 1, "%")]
_Efficiency = Annotated[units.Fraction, Field(le=1), Plausible(0.2, 1, "%")]
_ANOTHER_TEST = (
    "this datasheet cannot be used, so give the element's test with NaCl, or water_permeability "
    "and salt_permeability"
)
_Pressure = Annotated[units.Pressure, Field(gt=0, le=MAX_PRESSURE)]


class Element(Strict):
    """All elements are alike."""

    area: Annotated[units.Area, Plausible(0.1, 200, "m²", "ft²")]
    """The area of membrane in one element."""
    length: Annotated[units.Length, Plausible(0.1, 10, "m", "mm", "cm", "inch")]
    """The length of one element's membrane, along the flow."""
    count: Annotated[Count, Field(le=MAX_ELEMENTS)] = 1
    """The number of elements in series, up to 50."""


class Spacer(Strict):
    """Published `laws`, or the `results` of `osmostudy spacer`."""

    laws: Annotated[Literal["schock-miquel", "guillen-hoek", "plates"], AnyCase] | None = None
    """Published laws to use: `schock-miquel`, `guillen-hoek`, or `plates` for no spacer."""
    thickness: units.Gap | None = None
    """The gap between the membranes. Needed with `laws`."""
    porosity: Annotated[units.Fraction, Field(ge=0.3, le=1)] | None = None
    """The share of the gap that is fluid. Needed with `laws` other than `plates`."""
    results: Path | None = None
    """In place of `laws`: the folder that `osmostudy spacer` wrote, relative to this file."""

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        refuse_any(self._faults())
        return self

    @property
    def record(self) -> Path | None:
        return self.results and (self.results if self.results.is_file() else self.results / LAWS)

    def _faults(self) -> Iterator[str]:
        if self.results:
            given = (key for key in ("laws", "thickness", "porosity") if getattr(self, key))
            yield from (f"{key} follows from results; drop it, or drop results" for key in given)
        elif not self.laws:
            yield "give laws (schock-miquel, guillen-hoek or plates), or results"
        else:
            if not self.thickness:
                yield "thickness is missing; published laws need it"
            if self.laws == "plates" and self.porosity not in (None, 1):
                yield "porosity is 1 between empty plates; drop it, or choose other laws"
            if self.laws != "plates" and not self.porosity:
                yield "porosity is missing; add it: a usual net has 0.85 to 0.9"


class Datasheet(Strict):
    """The standard test of one element."""

    permeate_flow: units.PlantFlowRate
    """The permeate that one element gives in the test."""
    rejection: Annotated[units.Fraction, Field(gt=0, le=1), Plausible(0.1, 1, "%")]
    """The share of the salt that it holds back: 1 − permeate over feed concentration."""
    concentration: Annotated[units.Concentration, Field(gt=0), Plausible(1.72, 1712, "g/L", "mg/L")]
    """The concentration of the test's feed."""
    pressure: _Pressure
    """The pressure of the test's feed."""
    recovery: _Recovery
    """The share of the test's feed that becomes permeate."""
    temperature: units.Temperature = 298.15
    """The test's temperature, by default 25 °C."""
    solute: Annotated[Solute, solute_name(_ANOTHER_TEST)] = "NaCl"
    """The test's salt. If `fluid` has constant properties, the test has that fluid."""


class Membrane(Strict):
    """Its permeabilities, or a datasheet to find them from."""

    water_permeability: Annotated[units.WaterPermeability, Field(gt=0)] | None = None
    """A, the flux for each unit of driving pressure, at the fluid's temperature."""
    salt_permeability: units.SaltPermeability | None = None
    """B, the salt's flux for each unit of difference in concentration. By default 0."""
    datasheet: Datasheet | None = None
    """The manufacturer's test, from which A and B are found. Give it in their place."""
    water_activation_energy: units.ActivationEnergy | None = None
    """How A from a datasheet follows the temperature: the E of exp(−E/RT). By default FilmTec's."""
    salt_activation_energy: units.ActivationEnergy | None = None
    """The same for B, with the same default."""

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        given = {key for key, value in self if value is not None}
        if not given & {"datasheet", "water_permeability"}:
            raise ValueError("give water_permeability and salt_permeability, or a datasheet")
        unused = "permeability" if self.datasheet else "energy"
        refuse_any(
            f"{key} has no effect {'with' if self.datasheet else 'without'} a datasheet; drop it"
            for key in sorted(given)
            if key.endswith(unused)
        )
        return self


class Operation(Strict):
    """The operating point."""

    flow_rate: units.PlantFlowRate
    """The flow of feed into the vessel."""
    concentration: units.Concentration
    """The feed's concentration."""
    pressure: _Pressure | None = None
    """The feed's pressure over the permeate's, up to 1000 bar."""
    recovery: _Recovery | None = None
    """The share of the feed that is to become permeate. Give it in place of `pressure`, which is
    then found."""
    pump_efficiency: Annotated[_Efficiency, Field(gt=0)] = 0.85
    """The feed pump's efficiency, which enters the specific energy."""
    energy_recovery_efficiency: Annotated[_Efficiency, Field(ge=0)] = 0.0
    """The share of the brine's pressure that is given back to the feed; 0 without a device."""

    elsewhere: ClassVar = {
        "temperature": "it belongs under fluid, with solute: NaCl or seawater",
        **dict.fromkeys(
            ("flow_factor", "fouling_factor"),
            "multiply membrane.water_permeability by it; a run with a datasheet prints that value",
        ),
        **dict.fromkeys(
            ("permeate_pressure", "back_pressure"),
            "pressures are over the permeate's, so subtract it from the feed's",
        ),
    }

    @model_validator(mode="after")
    def _has_one_goal(self) -> Self:
        if (self.pressure is None) == (self.recovery is None):
            raise ValueError("give either pressure or recovery")
        return self


class VesselCase(FeedFile):
    """A pressure vessel at an operating point, in SI units."""

    element: Element
    spacer: Spacer
    membrane: Membrane
    fluid: Fluid = Fluid()
    operation: Operation

    @model_validator(mode="before")
    @classmethod
    def _test_concentration_by_volume(cls, data: Any) -> Any:
        membrane = data.get("membrane") if isinstance(data, dict) else None
        if not (isinstance(membrane, dict) and isinstance(test := membrane.get("datasheet"), dict)):
            return data
        fluid = {"solute": test.get("solute", "NaCl"), "temperature": test.get("temperature")}
        return data | {"membrane": membrane | {"datasheet": by_volume(test, fluid)}}

    @model_validator(mode="after")
    def _test_is_possible(self) -> Self:
        if test := self.membrane.datasheet:
            self.test_fluid.check_within_range(
                "membrane.datasheet.concentration", test.concentration
            )
            if (
                test.temperature != Datasheet.model_fields["temperature"].default
                and not self.fluid.solute
            ):
                raise ValueError("membrane.datasheet.temperature: needs fluid.solute; add that")
        return self

    def _odd_together(self) -> Iterable[str]:
        yield from super()._odd_together()
        if test := self.membrane.datasheet:
            key, fluid = "membrane.datasheet.concentration", self.test_fluid
            yield from fluid.warnings_about(key, test.concentration, test.pressure, self)
            if fluid.solute:
                yield from fluid.extrapolated("membrane.datasheet.temperature")

    def idle_keys(self) -> Iterator[str]:
        if not self.fluid.solute:
            yield "membrane.datasheet.solute"
        if self.fluid.celsius == self.test_fluid.celsius:
            yield from ("membrane.water_activation_energy", "membrane.salt_activation_energy")

    @property
    def test_fluid(self) -> Fluid:
        if (test := self.membrane.datasheet) and self.fluid.solute:
            return Fluid(solute=test.solute, temperature=test.temperature)
        return self.fluid


def case_from(
    data: dict[str, Any], path: Path, changes: Mapping[str, Any], coming: Path | None = None
) -> VesselCase:
    """From the entries of the file `path`. `changes` replace values by dotted key.

    `coming` is the folder that a study will solve a spacer into, in place of the file's spacer.
    """
    (data, source), faults = with_changes(data, path, changes), Faults()
    if coming and (key := next((key for key in changes if key.split(".")[0] == "spacer"), None)):
        raise InputError(
            f"{source}: {key}: would have no effect, as the vessel takes the config's spacer "
            f"'{coming.name}'; change that spacer itself, or list one for each value"
        )
    if coming:
        data = data | {"spacer": {"results": coming}}
    data = with_path(data, "spacer.results", path, source, faults)
    return checked_file(VesselCase, data, source, faults)


class VesselJob(Job):
    subject: ClassVar = "vessel"

    case: VesselCase

    def files_read(self) -> list[Path]:
        return list(filter(None, [self.case.spacer.record]))
