"""A vessel's file: its elements and stages, their spacer and membrane, and one operating point."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from osmostudy.errors import InputError
from osmostudy.inputs import units
from osmostudy.inputs.changes import with_changes, with_path
from osmostudy.inputs.plausible import Plausible
from osmostudy.inputs.validation import (
    AnyCase,
    Count,
    Faults,
    Strict,
    listed,
    spelt,
)
from osmostudy.jobs.job import Job
from osmostudy.measurements.inputs import (
    ENERGIES,
    MAX_PRESSURE,
    OF_A_TABLE,
    MeasuredMembrane,
    with_conditions_by_volume,
)
from osmostudy.physics.fluid import FeedFile, Fluid, Solute, by_volume, checked_file, solute_name
from osmostudy.records.schemas import LAWS

MAX_ELEMENTS, MAX_STAGES, MAX_VESSELS = 50, 10, 10_000

_Recovery = Annotated[units.Fraction, Field(gt=0, lt=1), Plausible(0.005, 1, "%")]
_Efficiency = Annotated[units.Fraction, Field(le=1), Plausible(0.2, 1, "%")]
_ANOTHER_TEST = (
    "this datasheet cannot be used, so give the element's test with NaCl, or water_permeability "
    "and salt_permeability"
)
_Pressure = Annotated[units.Pressure, Field(gt=0, le=MAX_PRESSURE)]
_SmallPressure = Annotated[units.SmallPressure, Field(le=MAX_PRESSURE)]
_Elements = Annotated[Count, Field(le=MAX_ELEMENTS)]
_NARROWEST, _LARGEST_COUPON = 5e-3, 0.02  # the width of a gap in m, and a lab cell's area in m²
_SIDES = {"one": 1, "bottom": 1, "two": 2, "both": 2}


class Element(Strict):
    """All elements are alike."""

    area: Annotated[units.Area, Plausible(1e-4, 200, "m²", "ft²")]
    """The area of membrane in one element."""
    length: Annotated[units.Length, Plausible(0.01, 10, "m", "mm", "cm", "inch")]
    """The length of one element's membrane, along the flow."""
    count: _Elements = 1
    """The number of elements in series in a vessel, up to 50."""
    membranes: Annotated[Literal[1, 2], spelt(_SIDES)] | None = None
    """How many sides of the gap have membrane: 2 in a spiral, and 1 in most lab cells. By
    default it is 1 up to 200 cm², and else 2. `area` is that of all."""

    @property
    def sides(self) -> int:
        return self.membranes or (1 if self.area <= _LARGEST_COUPON else 2)

    @property
    def width(self) -> float:
        """Return the width of the gap, across the flow."""
        return self.area / (self.sides * self.length)


class Stage(Strict):
    """Some equal vessels side by side, which share the brine of the stage before."""

    vessels: Annotated[Count, Field(le=MAX_VESSELS)] = 1
    """The number of vessels side by side, up to 10,000."""
    count: _Elements | None = None
    """The number of elements in each of them, by default `element.count`."""
    boost: _SmallPressure = 0.0
    """The pressure that a pump adds to this stage's feed. The first stage has none."""

    elsewhere: ClassVar = {
        "elements": "write count for the elements in each vessel",
        **dict.fromkeys(("recycle", "recirculation"), "recycles are not modelled; drop it"),
        **dict.fromkeys(
            ("pressure", "recovery", "flow_factor", "permeate_pressure"),
            "it is given for the whole plant, under operation",
        ),
    }


class Limits(Strict):
    """What an element allows. A figure given here holds for elements of any size."""

    element: Annotated[Literal["sea-water", "brackish", "none"], AnyCase] | None = None
    """Whose 8-inch figures apply: `sea-water`, `brackish` or `none`. By default, the feed's."""
    pretreatment: Annotated[Literal["well", "ultrafiltration", "conventional"], AnyCase] = "well"
    """`well`, `ultrafiltration`, or `conventional`, for which those figures are stricter."""
    feed_flow: units.PlantFlowRate | None = None
    """The largest flow into one vessel."""
    brine_flow: units.PlantFlowRate | None = None
    """The least flow out of one vessel."""
    recovery: _Recovery | None = None
    """The largest recovery of one element."""
    flux: units.Flux | None = None
    """The largest mean flux of one element."""
    pressure_drop: Annotated[_SmallPressure, Field(gt=0)] | None = None
    """The largest pressure drop along one element."""
    vessel_pressure_drop: Annotated[_SmallPressure, Field(gt=0)] | None = None
    """The largest pressure drop along one vessel."""
    pressure: _Pressure | None = None
    """The largest pressure."""
    temperature: units.Temperature | None = None
    """The highest temperature."""


class Spacer(Strict):
    """The published `laws`, or the `results` of `osmostudy spacer`."""

    laws: Annotated[Literal["schock-miquel", "guillen-hoek", "plates"], AnyCase] | None = None
    """Published laws to use: `schock-miquel`, `guillen-hoek`, or `plates` for no spacer."""
    thickness: units.Gap | None = None
    """The gap between the membranes. Needed with `laws`."""
    porosity: Annotated[units.Fraction, Field(ge=0.3, le=1)] | None = None
    """The share of the gap that is fluid. Needed with `laws` other than `plates`."""
    results: Path | None = None
    """In place of `laws`: the folder that `osmostudy spacer` wrote, relative to this file."""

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


class Membrane(MeasuredMembrane):
    """The permeabilities, or a datasheet or measurements to find them from."""

    water_permeability: Annotated[units.WaterPermeability, Field(gt=0)] | None = None
    """A, the flux for each unit of driving pressure, at the fluid's temperature."""
    salt_permeability: units.SaltPermeability | None = None
    """B, the salt's flux for each unit of difference in concentration. By default 0."""
    datasheet: Datasheet | None = None
    """The manufacturer's test, from which A and B are found. Give it in their place."""
    measured_count: _Elements | None = None
    """The number of elements that were in series in the runs, by default `element.count`."""
    measured_vessels: Annotated[Count, Field(le=MAX_VESSELS)] | None = None
    """The number of vessels side by side whose flows the table adds up, by default 1."""

    sources: ClassVar = {
        "measurements": (
            "with measurements",
            ("measured_count", "measured_vessels", *OF_A_TABLE, *ENERGIES),
        ),
        "datasheet": ("with a datasheet", ENERGIES),
        "water_permeability": ("without a datasheet or measurements", ("salt_permeability",)),
    }


class Operation(Strict):
    """The operating point."""

    flow_rate: units.PlantFlowRate
    """The flow of feed into the vessel, or into the whole first stage."""
    concentration: units.Concentration
    """The feed's concentration."""
    pressure: _Pressure | None = None
    """The feed's pressure, up to 1000 bar."""
    recovery: _Recovery | None = None
    """The share of the feed that is to become permeate. Give it in place of `pressure`, which is
    then found."""
    permeate_pressure: _SmallPressure = 0.0
    """The pressure behind the membranes, with the same zero as the feed's."""
    flow_factor: Annotated[units.Factor, Field(le=2), Plausible(0.3, 1.5, "%")] = 1.0
    """What multiplies A, for an aged or fouled membrane: often 0.85, and at most 2."""
    pump_efficiency: Annotated[_Efficiency, Field(gt=0)] = 0.85
    """The efficiency of the feed's pump and of any boost, which enters the specific energy."""
    energy_recovery_efficiency: Annotated[_Efficiency, Field(ge=0)] = 0.0
    """The share of the brine's pressure that is given back to the feed; 0 without a device."""

    elsewhere: ClassVar = {
        "temperature": "it belongs under fluid, with solute: NaCl or seawater",
        "fouling_factor": "write flow_factor, which multiplies the water permeability",
        "back_pressure": "write permeate_pressure",
        "boost": "it belongs to a stage, as in stages: [{vessels: 2}, {vessels: 1, boost: 2 bar}]",
    }

    def _faults(self) -> Iterator[str]:
        if (self.pressure is None) == (self.recovery is None):
            yield "give either pressure or recovery"
        if self.pressure and self.pressure <= self.permeate_pressure:
            yield "pressure must exceed permeate_pressure; check both"


class VesselCase(FeedFile):
    """A pressure vessel, or a plant of them, at an operating point, in SI units."""

    element: Element
    stages: Annotated[list[Stage], Field(min_length=1, max_length=MAX_STAGES), listed] | None = None
    """A list of up to 10 stages, each fed by the last one's brine. By default, one vessel."""
    spacer: Spacer
    membrane: Membrane
    fluid: Fluid = Fluid()
    operation: Operation
    limits: Limits | None = None

    @model_validator(mode="before")
    @classmethod
    def _tests_by_volume(cls, data: Any) -> Any:
        data = with_conditions_by_volume(data)
        membrane = data.get("membrane") if isinstance(data, dict) else None
        if not (isinstance(membrane, dict) and isinstance(test := membrane.get("datasheet"), dict)):
            return data
        fluid = {"solute": test.get("solute", "NaCl"), "temperature": test.get("temperature")}
        return data | {"membrane": membrane | {"datasheet": by_volume(test, fluid)}}

    @model_validator(mode="after")
    def _test_is_possible(self) -> Self:
        if test := self.membrane.datasheet:
            key, usual = "membrane.datasheet.concentration", Datasheet.model_fields["temperature"]
            self.test_fluid.check_within_range(key, test.concentration)
            if test.temperature != usual.default and not self.fluid.solute:
                raise ValueError("membrane.datasheet.temperature: needs fluid.solute; add that")
        return self

    def _faults(self) -> Iterator[str]:
        if self.stages and self.stages[0].boost:
            yield ("stages.0.boost: the first stage is fed at operation.pressure; drop it")

    def implausible(self) -> list[str]:
        """Return the doubts. A flow is judged by what each vessel gets of it."""
        share = self.operation.flow_rate / (self.stages or [Stage()])[0].vessels
        too_large = f"operation.flow_rate is {units.VESSEL_FLOW.outside(self.operation.flow_rate)}"
        is_usual, lines = share in units.VESSEL_FLOW, super().implausible()
        return [line for line in lines if not (is_usual and line.startswith(too_large))]

    def _odd_together(self) -> Iterable[str]:
        yield from super()._odd_together()
        if self.element.width < _NARROWEST:
            yield (
                f"element.area is {self.element.area:.3g} m², which at that length makes the gap "
                f"{1e3 * self.element.width:.2g} mm wide; check the units of both"
            )
        if test := self.membrane.datasheet:
            key, fluid = "membrane.datasheet.concentration", self.test_fluid
            yield from fluid.warnings_about(key, test.concentration, test.pressure, self)
            if fluid.solute:
                yield from fluid.extrapolated("membrane.datasheet.temperature")

    def idle_keys(self) -> Iterator[str]:
        if not self.fluid.solute:
            yield "membrane.datasheet.solute"
        if self.fluid.celsius == self.test_fluid.celsius and not self.membrane.measurements:
            yield from ("membrane.water_activation_energy", "membrane.salt_activation_energy")

    @property
    def test_fluid(self) -> Fluid:
        if (test := self.membrane.datasheet) and self.fluid.solute:
            return Fluid(solute=test.solute, temperature=test.temperature)
        return self.fluid


def case_from(
    data: dict[str, Any], path: Path, changes: Mapping[str, Any], coming: Path | None = None
) -> VesselCase:
    """Check the entries of the file `path`. `changes` replace values by dotted key.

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
    for key in ("spacer.results", "membrane.measurements"):
        data = with_path(data, key, path, source, faults)
    return checked_file(VesselCase, data, source, faults)


class VesselJob(Job):
    subject: ClassVar = "vessel"
    # A spacer's laws count by their contents, so that a folder of results can be renamed.
    not_hashed: ClassVar = Job.not_hashed | {"case": {"spacer": {"results"}}}

    case: VesselCase

    def files_read(self) -> list[Path]:
        return list(filter(None, [self.case.spacer.record, self.case.membrane.measurements]))
