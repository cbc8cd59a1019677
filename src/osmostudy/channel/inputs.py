"""A case file: one channel at one operating point."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import model_validator

from osmostudy.channel.geometry import Geometry, Spacers
from osmostudy.channel.measured.conditions import RunConditions
from osmostudy.channel.numerics import Numerics
from osmostudy.inputs import units
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.changes import replaced, with_path
from osmostudy.inputs.plausible import UnusualValue
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.validation import (
    AnyCase,
    Faults,
    Strict,
    refuse_any,
    spelt,
)
from osmostudy.jobs.job import Job
from osmostudy.measurements.inputs import (
    ENERGIES,
    OF_A_TABLE,
    with_conditions_by_volume,
)
from osmostudy.measurements.stated import OF_STATED_VALUES, StatedMembrane
from osmostudy.physics.feed_file import FeedFile, checked_file, with_feed_changes
from osmostudy.physics.fluid import Fluid, by_volume
from osmostudy.physics.spacer_laws import TRANSITION

MAX_RUNS = 200
_PAPERS_A = 1.189e-11
NEEDS_WIDTH = "operation.flow_rate: needs the channel's width; add geometry.width"
_DIRECTIONS = {
    f"{way}{ending}": way
    for way in ("co", "counter")
    for ending in ("", "current", "-current", " current", "_current", "flow", "-flow")
}


class Membrane(StatedMembrane):
    """A membrane, by default the paper's; or the measurements to find it from."""

    measured_at: RunConditions | None = None
    water_permeability: units.WaterPermeability | None = _PAPERS_A
    """A, the flux for each unit of driving pressure, in m/(Pa·s). It may be 0. Required with a
    solute."""
    salt_permeability: units.SaltPermeability | None = 0.0
    """B, the salt's flux for each unit of difference in concentration, in m/s. Required with
    your own A."""
    structural_parameter: units.StructuralParameter | None = None
    """S, the support's thickness times its tortuosity, over its porosity, from 0 to 1 m. Required
    with `other_side`, and refused without."""

    sources: ClassVar = {
        "measurements": ("with measurements", (*OF_A_TABLE, *ENERGIES)),
        "water_permeability": ("without measurements", (*OF_STATED_VALUES, "structural_parameter")),
    }

    @model_validator(mode="before")
    @classmethod
    def _measurements_bring_their_own(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("measurements"):
            return {"water_permeability": None, "salt_permeability": None} | data
        return data


class Operation(Strict):
    """The operating point."""

    mean_velocity: units.Velocity | None = None
    """U, the mean velocity over the inlet, in m/s."""
    flow_rate: units.FlowRate | None = None
    """The feed's flow in m³/s, in place of `mean_velocity`. In 2D it needs `geometry.width`."""
    concentration: units.Concentration
    """The feed's concentration, in mol/m³. With a solute it may also be in g/kg, mol/kg or % by
    mass."""
    pressure: units.Pressure
    """ΔP, the feed's pressure over the permeate's, in Pa. With `other_side`, its own pressure."""
    local_pressure: bool | None = None
    """Whether friction lowers `pressure` along the channel. It does unless this is `false`."""
    inlet: Annotated[Literal["developed", "free-shear"], AnyCase] = "developed"
    """`developed` sets the whole inflow. `free-shear` sets only its normal part."""

    elsewhere: ClassVar = {"temperature": "it belongs under fluid, with solute: NaCl or seawater"}

    def _faults(self) -> Iterator[str]:
        if (self.mean_velocity is None) == (self.flow_rate is None):
            yield "give either mean_velocity or flow_rate"


class OtherSide(Strict):
    """A second stream, behind the membrane's support. Its channel has the first's length."""

    height: units.Gap | None = None
    """The gap of the other stream's channel, by default `geometry.height`."""
    mean_velocity: units.Velocity | None = None
    """The other stream's mean velocity over its own inlet, in m/s."""
    flow_rate: units.FlowRate | None = None
    """The other stream's flow in m³/s, in place of `mean_velocity`. It needs `geometry.width`."""
    concentration: units.Concentration
    """The other stream's concentration at its inlet, of the same solute."""
    pressure: units.Pressure = 0.0
    """The other stream's pressure at its inlet, with the zero of `operation.pressure`."""
    direction: Annotated[Literal["counter", "co"], spelt(_DIRECTIONS)] = "counter"
    """`counter` if the other stream flows against the first stream, or `co` if with it."""
    spacers: Spacers | None = None
    """The other stream's spacers, as it sees them: x is from its own inlet, and the membrane is
    the `bottom`."""

    elsewhere: ClassVar = {
        **dict.fromkeys(("length", "width"), "both channels have that of geometry; drop it"),
        **dict.fromkeys(("temperature", "solute"), "both streams have that of fluid; drop it"),
        "structural_parameter": "it belongs under membrane",
    }

    def _faults(self) -> Iterator[str]:
        if (self.mean_velocity is None) == (self.flow_rate is None):
            yield "give either mean_velocity or flow_rate"


class ChannelCase(FeedFile):
    """A channel's file, checked and immutable, with every quantity in SI units.

    Attributes:
        geometry: Its shape. Each attribute is a section of the file, with that section's keys.
        fluid: The salt water.
        membrane: Its permeabilities.
        operation: The feed's velocity, concentration and pressure.
        other_side: The stream behind the membrane, if there is one.
        numerics: How accurately to solve it.

    Example:
        case = osmostudy.load_case("config/cases/sea-leaf.yaml")
        print(case.operation.pressure)
    """

    geometry: Geometry
    fluid: Fluid = Fluid()
    membrane: Membrane = Membrane()
    operation: Operation
    other_side: OtherSide | None = None
    numerics: Numerics = Numerics()

    @model_validator(mode="before")
    @classmethod
    def _others_by_volume(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("other_side"):
            data = data | {"other_side": by_volume(data["other_side"], data.get("fluid"))}
        return with_conditions_by_volume(data)

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        if error := self._too_fast("operation"):
            refuse_any([*self.likely_causes(), error])
        if self.other_side:
            self.fluid.check_within_range("other_side.concentration", self.other_side.concentration)
            if error := self.from_the_other_side()._too_fast("other_side"):
                refuse_any([*self.likely_causes(), error])
        return self

    def _too_fast(self, section: str) -> str | None:
        if not (geometry := self.geometry).height:
            return None
        area = geometry.height * geometry.width if geometry.width else None
        reason = self.beyond_laminar(geometry.hydraulic_diameter, self.speed(area))
        return reason and f"{self.speed_key(section)}: {reason}"

    def from_the_other_side(self) -> Self:
        """Return the case with the other stream in the place of the first."""
        other = self.other_side
        assert other
        shape = {"height": other.height or self.geometry.height, "spacers": other.spacers}
        stream = other.model_dump(include=set(Operation.model_fields))
        geometry, operation = self.geometry.model_copy(update=shape), self.operation
        return self.model_copy(
            update={"geometry": geometry, "operation": operation.model_copy(update=stream)}
        )

    def with_membrane(self, A: float, B: float, S: float) -> Self:
        """Return the case with A and B at the fluid's temperature, and S for two streams."""
        support = S if self.other_side else None
        values = {"water_permeability": A, "salt_permeability": B, "structural_parameter": support}
        return self.model_copy(update={"membrane": Membrane().model_copy(update=values)})

    def speed(self, inlet_area: float | None) -> float:
        """Return U. A plane channel without a width has no area."""
        if self.operation.flow_rate and inlet_area:
            return self.operation.flow_rate / inlet_area
        if self.operation.mean_velocity is None:
            raise ValueError(NEEDS_WIDTH)
        return self.operation.mean_velocity

    @property
    def has_local_pressure(self) -> bool:
        """Tell whether friction lowers the pressure that drives water through the membrane."""
        operation = self.operation
        is_driven = operation.pressure or operation.concentration or self.other_side
        return bool(is_driven) and operation.local_pressure is not False

    @property
    def permeabilities(self) -> tuple[float, float]:
        """Return A and B at the fluid's temperature."""
        return self.membrane.permeabilities_in(self.fluid)

    @property
    def is_papers_example(self) -> bool:
        """Tell whether it has the paper's membrane, and a fluid of constants."""
        return self.membrane.water_permeability == _PAPERS_A and not self.fluid.solute

    def _unstated(self) -> Iterator[str]:
        """Yield an error for each key that the results depend on, and that is missing."""
        membrane, operation = self.membrane, self.operation
        is_salty = operation.concentration or self.other_side or membrane.measurements
        if not self.is_papers_example and membrane.water_permeability != 0:
            yield from self.unstated_fluid(has_osmosis=bool(is_salty))
        if membrane.measurements:
            return
        if self.other_side and membrane.structural_parameter is None:
            yield (
                "membrane.structural_parameter: is missing, and the support often halves the flux; "
                "add your membrane's S, as in `structural_parameter: 500 µm`, or "
                "`structural_parameter: 0` if it has no support"
            )
        if self.is_papers_example or not (is_salty or operation.pressure):
            return
        if "water_permeability" not in membrane.model_fields_set:
            yield (
                "membrane: a solute needs your membrane's A and B; add them, as in `membrane: "
                "{water_permeability: 1.2 LMH/bar, salt_permeability: 0.06 LMH}`"
            )
        elif membrane.water_permeability:
            yield from membrane.unstated(self.fluid)

    def _faults(self) -> Iterator[str]:
        membrane, operation = self.membrane, self.operation
        yield from self._unstated()
        yield from membrane.misplaced_temperature(self.fluid)
        if self.other_side:
            yield from self._faults_of_two_streams(self.other_side)
        elif membrane.structural_parameter is not None:
            yield "membrane.structural_parameter: has no effect without other_side; drop it"
        piles_up = operation.concentration and operation.pressure and membrane.water_permeability
        unchecked = self.fluid.osmotic_coefficient == 0 and not membrane.salt_permeability
        both = self.geometry.membranes == "both"
        cusps = any(c.on_bottom or (both and c.on_top) for c in self.geometry.circles())
        if piles_up and unchecked and cusps:
            yield (
                "fluid.osmotic_coefficient: at 0, salt piles up without bound where a spacer "
                "touches the membrane; for the flow alone set operation.concentration to 0"
            )

    def _faults_of_two_streams(self, other: OtherSide) -> Iterator[str]:
        geometry = self.geometry
        barred = {
            "mesh": geometry.mesh,
            "side_walls": geometry.side_walls,
            "membranes": geometry.membranes == "both",
        }
        if key := next((key for key, is_given in barred.items() if is_given), None):
            yield (
                f"other_side: needs a built-in 2D channel with one membrane, so it cannot go with "
                f"geometry.{key}; drop that, and give length and height"
            )
            return
        if other.flow_rate and not geometry.width:
            yield NEEDS_WIDTH.replace("operation", "other_side")
        try:
            yield from (f"other_side: {x}" for x in self.from_the_other_side().geometry._faults())
        except ValueError as error:
            yield f"other_side: {error}"

    def _unusual_speed(self, section: str) -> Iterator[UnusualValue]:
        """Yield a flow that is usual for some cell, but not for one of this size."""
        height, width = self.geometry.height, self.geometry.width
        if height and width and (speed := self.speed(height * width)) not in units.VELOCITY:
            key, usual = self.speed_key(section), units.VELOCITY
            message = f"{key} gives a mean velocity of {usual.outside(speed)}; check its unit"
            yield UnusualValue(key, message, is_ambiguous=self.is_bare(key))

    def _unusual_together(self) -> Iterable[UnusualValue]:
        yield from self._unusual_speed("operation")
        yield from self.membrane.unusual_ratio()
        if not self.other_side:
            yield from super()._unusual_together()
            return
        yield from self.from_the_other_side()._unusual_speed("other_side")
        # Against another stream, any concentration may go with any pressure.
        (weaker, feed), (saltier, draw) = sorted(
            (
                ("operation.concentration", self.operation.concentration),
                ("other_side.concentration", self.other_side.concentration),
            ),
            key=lambda stream: stream[1],
        )
        of_draw = list(self.unusual_concentration(saltier, draw, None, self.fluid, is_draw=True))
        yield from of_draw
        if of_draw or not self.is_bare(saltier):  # else both are plainly in SI
            yield from self.unusual_concentration(weaker, feed, None, self.fluid)

    def idle_keys(self) -> Iterator[str]:
        yield "numerics.scheme.salt"  # which salt_degree replaces
        if self.numerics.fixed_level is not None:
            yield "numerics.tolerance"
        yield from self.membrane.idle_energies(self.fluid)

    def beyond_laminar(self, hydraulic_diameter: float, speed: float) -> str | None:
        water, feed = self.fluid.water, self.operation.concentration
        reynolds = water.density(feed) * speed * hydraulic_diameter / water.viscosity(feed)
        if reynolds <= TRANSITION:
            return None
        return (
            f"the Reynolds number is {reynolds:.0f}, and above {TRANSITION} the flow "
            "may be turbulent, which is not modelled; keep the mean velocity below "
            f"{0.995 * speed * TRANSITION / reynolds:.3g} m/s, or check the units of velocity and "
            "geometry"
        )

    def speed_key(self, section: str = "operation") -> str:
        return f"{section}.{'flow_rate' if self.operation.flow_rate else 'mean_velocity'}"


def case_from(
    data: dict[str, Any],
    path: Path,
    changes: Mapping[str, Any],
    schemes: Mapping[str, Scheme] = CATALOGUE,
) -> ChannelCase:
    """Check the entries of the file `path`, whose values `changes` replace by dotted key."""
    data, source = with_feed_changes(data, path, changes)
    numerics, faults = data.get("numerics"), Faults()
    if isinstance(numerics, dict) and isinstance(name := numerics.get("scheme"), str):
        data = replaced(data, ["numerics", "scheme"], schemes.get(name, name), source)
    for key in ("geometry.mesh", "membrane.measurements"):
        data = with_path(data, key, path, source, faults)
    if _given(data, "operation", "flow_rate") and not _given(data, "geometry", "width", "mesh"):
        faults.add(f"{source}: {NEEDS_WIDTH}")  # beside other faults, which hide the model's check
    return checked_file(ChannelCase, data, source, faults)


def _given(data: dict[str, Any], section: str, *keys: str) -> bool:
    return isinstance(entries := data.get(section), dict) and any(map(entries.get, keys))


class ChannelJob(Job):
    subject: ClassVar = "channel"

    case: ChannelCase

    def files_read(self) -> list[Path]:
        return list(filter(None, [self.case.geometry.mesh, self.case.membrane.measurements]))
