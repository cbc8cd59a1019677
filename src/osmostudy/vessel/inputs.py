"""A vessel's file: its elements and stages, their spacer and membrane, and one operating point."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from osmostudy.errors import InputError
from osmostudy.inputs import units
from osmostudy.inputs.changes import with_path
from osmostudy.inputs.plausible import Plausible, UnusualValue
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
    with_conditions_by_volume,
)
from osmostudy.measurements.stated import OF_STATED_VALUES, StatedMembrane
from osmostudy.physics.feed_file import FeedFile, checked_file, with_feed_changes
from osmostudy.physics.fluid import Fluid, Solute, by_volume, solute_name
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
_NARROWEST, _SMALLEST_SPIRAL = 5e-3, 0.1  # the width of a gap in m, and an element's area in m²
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
    """How many sides of the gap have membrane: 2 in a spiral, and 1 in most lab cells. `area`
    is that of all. Required below 0.1 m², and else 2 by default."""

    def _faults(self) -> Iterator[str]:
        if self.area < _SMALLEST_SPIRAL and not self.membranes:
            yield (
                "membranes is missing, and with two the feed flows twice as fast as with one; add "
                "`membranes: 1` for a lab cell with one sheet, or `membranes: 2` for a spiral"
            )

    @property
    def sides(self) -> int:
        return self.membranes or 2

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


class Membrane(StatedMembrane):
    """The permeabilities, or a datasheet or measurements to find them from."""

    water_permeability: Annotated[units.WaterPermeability, Field(gt=0)] | None = None
    """A, the flux for each unit of driving pressure."""
    salt_permeability: units.SaltPermeability | None = None
    """B, the salt's flux for each unit of difference in concentration. Required with A."""
    datasheet: Datasheet | None = None
    """The manufacturer's test, from which A and B are found. Give it in their place."""
    measured_count: _Elements | None = None
    """The number of elements that were in series in the runs. Required if a vessel of the file has
    several."""
    measured_vessels: Annotated[Count, Field(le=MAX_VESSELS)] | None = None
    """The number of vessels side by side whose flows the table adds up. Required if the file
    has several."""

    sources: ClassVar = {
        "measurements": (
            "with measurements",
            ("measured_count", "measured_vessels", *OF_A_TABLE, *ENERGIES),
        ),
        "datasheet": ("with a datasheet", ENERGIES),
        "water_permeability": ("without a datasheet or measurements", OF_STATED_VALUES),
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
    """The share of the brine's pressure that is given back to the feed, which gains no more than
    its own pressure; 0 without a device."""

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
            yield "stages.0.boost: the first stage is fed at operation.pressure; drop it"
        is_salty = self.operation.concentration or not self.membrane.water_permeability
        yield from self.unstated_fluid(has_osmosis=bool(is_salty))
        yield from self.membrane.misplaced_temperature(self.fluid)
        if self.membrane.water_permeability:
            yield from self.membrane.unstated(self.fluid)
        if self.membrane.measurements:
            yield from self._unstated_rig()

    def _unstated_rig(self) -> Iterator[str]:
        """Yield an error where the runs may be of one element or vessel, or else of several."""
        stages = self.stages or [Stage()]
        in_series = sum(stage.count or self.element.count for stage in stages)
        if in_series > 1 and not self.membrane.measured_count:
            yield (
                "membrane.measured_count: is missing; add `measured_count: 1` under membrane if "
                f"each run is of one element, or `measured_count: {in_series}` if it is of all "
                "those in series"
            )
        if (vessels := stages[0].vessels) > 1 and not self.membrane.measured_vessels:
            yield (
                "membrane.measured_vessels: is missing; add `measured_vessels: 1` under membrane "
                f"if each run is of one vessel, or `measured_vessels: {vessels}` if the table adds "
                "up the flows of all those side by side"
            )

    def unusual_values(self) -> Iterator[UnusualValue]:
        """Yield the unusual values. The feed's flow is judged by what each vessel gets of it."""
        key, flow = "operation.flow_rate", self.operation.flow_rate
        share = flow / (self.stages or [Stage()])[0].vessels
        is_large = flow not in units.VESSEL_FLOW and share in units.VESSEL_FLOW
        return (one for one in super().unusual_values() if not (one.key == key and is_large))

    def _unusual_together(self) -> Iterable[UnusualValue]:
        yield from super()._unusual_together()
        yield from self.membrane.unusual_ratio()
        if self.element.width < _NARROWEST:
            yield UnusualValue(
                "element.area",
                f"element.area is {self.element.area:.3g} m², which at that length makes the gap "
                f"{1e3 * self.element.width:.2g} mm wide; check the units of both",
                is_ambiguous=self.is_bare("element.area") or self.is_bare("element.length"),
            )
        if test := self.membrane.datasheet:
            key, fluid = "membrane.datasheet.concentration", self.test_fluid
            yield from self.unusual_concentration(key, test.concentration, test.pressure, fluid)

    def idle_keys(self) -> Iterator[str]:
        if not self.fluid.solute:
            yield "membrane.datasheet.solute"
        yield from self.membrane.idle_energies(self.fluid, self.test_fluid.kelvin)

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
    (data, source), faults = with_feed_changes(data, path, changes), Faults()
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
