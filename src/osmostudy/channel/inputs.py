"""A case file: one channel at one operating point."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from osmostudy.channel.geometry import Geometry
from osmostudy.inputs import units
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.changes import replaced, with_changes, with_path
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.size import MAX_UNKNOWNS
from osmostudy.inputs.solver import Stability
from osmostudy.inputs.validation import (
    AnyCase,
    Count,
    Faults,
    Positive,
    Strict,
    Whole,
    refuse_any,
    suggestion,
)
from osmostudy.jobs.job import Job
from osmostudy.physics.fluid import FeedFile, Fluid, checked_file

MAX_REYNOLDS = 20_000
NEEDS_WIDTH = "operation.flow_rate: needs the channel's width; add geometry.width"


class Membrane(Strict):
    """A membrane, by default the paper's."""

    water_permeability: units.WaterPermeability = 1.189e-11
    """A, the flux for each unit of driving pressure, in m/(Pa·s). It may be 0."""
    salt_permeability: units.SaltPermeability = 0.0
    """B, the salt's flux for each unit of difference in concentration, in m/s."""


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
    """ΔP, the feed's pressure over the permeate's, in Pa."""
    local_pressure: bool | None = None
    """Whether friction lowers `pressure` along the channel. By default it does with a solute."""
    inlet: Annotated[Literal["developed", "free-shear"], AnyCase] = "developed"
    """`developed` sets the whole inflow. `free-shear` sets only its normal part."""

    elsewhere: ClassVar = {"temperature": "it belongs under fluid, with solute: NaCl or seawater"}

    def _faults(self) -> Iterator[str]:
        if (self.mean_velocity is None) == (self.flow_rate is None):
            yield "give either mean_velocity or flow_rate"


def _from_catalogue(value: Any) -> Any:
    if isinstance(value, str) and value.lower() not in CATALOGUE:
        raise ValueError(f"unknown scheme '{value[:80]}'; {suggestion(value, CATALOGUE)}")
    return CATALOGUE[value.lower()] if isinstance(value, str) else value


def _for_channels(scheme: Scheme) -> Scheme:
    if scheme.barycentric or (scheme.lam and not scheme.has_facetwise_multiplier):
        raise ValueError(
            f"{scheme.name} is for manufactured problems only, as a channel's mesh is not split "
            "and its multiplier not continuous; take bdm-k1-exact, which is divergence-free too"
        )
    if (scheme.membrane_nitsche, scheme.boundary_flux) != ("tangential", "moments"):
        raise ValueError(
            f"{scheme.name} is for manufactured problems only, as it would not keep a channel's "
            "flow rate or its membrane's law; drop membrane_nitsche and boundary_flux"
        )
    if scheme.terms:
        cure = "pose the channel as a problem, or take a scheme without them"
        raise ValueError(f"{scheme.name} has terms of its own, which only problems take; {cure}")
    return scheme


class Numerics(Strict):
    """How accurately to solve, and by what."""

    scheme: Annotated[
        Scheme,
        BeforeValidator(_from_catalogue, json_schema_input_type=str | Scheme),
        AfterValidator(_for_channels),
    ] = CATALOGUE["bdm-k1-exact"]
    """The flow's scheme, by a name from `osmostudy schemes`."""
    tolerance: Annotated[Positive, Field(ge=1e-5, le=0.5)] = 0.01
    """The mesh is refined until mean flux and pressure drop are estimated to be this accurate."""
    max_unknowns: Annotated[Count, Field(le=MAX_UNKNOWNS)] | None = None
    """Refinement stops at this many unknowns: by default 2,500,000 in 2D and 1,200,000 in 3D."""
    fixed_level: Annotated[Whole, Field(ge=0, le=8)] | None = None
    """Solves just once, on the first mesh refined this many times. There is then no error
    estimate."""
    salt_degree: Annotated[Count, Field(le=6)] | None = None
    """The concentration's polynomial degree: by default 4 in 2D, and 3 in 3D (up to 5 on your
    own mesh)."""
    salt_stabilisation: bool = True
    """Adds streamline diffusion (SUPG), which keeps the concentration from oscillating."""
    stability: Stability = "auto"
    """Whether to check that the steady flow is stable: `true`, `false`, or `auto` for only where
    it may not be."""

    def budget(self, dimension: int) -> int:
        return self.max_unknowns or (2_500_000 if dimension == 2 else 1_200_000)

    def scheme_for(self, dimension: int) -> Scheme:
        degree = self.salt_degree or (4 if dimension == 2 else 3)
        return self.scheme.changed("numerics", salt=f"P{degree}")


class ChannelCase(FeedFile):
    """A channel's file, checked and immutable, with every quantity in SI units.

    Attributes:
        geometry: Its shape. Each attribute is a section of the file, with that section's keys.
        fluid: The salt water.
        membrane: Its permeabilities.
        operation: The feed's velocity, concentration and pressure.
        numerics: How accurately to solve it.

    Example:
        case = osmostudy.load_case("config/cases/sea-leaf.yaml")
        print(case.operation.pressure)
    """

    geometry: Geometry
    fluid: Fluid = Fluid()
    membrane: Membrane = Membrane()
    operation: Operation
    numerics: Numerics = Numerics()

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        geometry = self.geometry
        if geometry.height:
            area = geometry.height * geometry.width if geometry.width else None
            if fault := self.beyond_laminar(geometry.hydraulic_diameter, self.speed(area)):
                refuse_any([*self.implausible(), fault])
        return self

    def speed(self, inlet_area: float | None) -> float:
        """Return U. A plane channel without a width has no area."""
        if self.operation.flow_rate and inlet_area:
            return self.operation.flow_rate / inlet_area
        if self.operation.mean_velocity is None:
            raise ValueError(NEEDS_WIDTH)
        return self.operation.mean_velocity

    @property
    def has_local_pressure(self) -> bool:
        chosen = self.operation.local_pressure
        return self.fluid.solute is not None if chosen is None else chosen

    def _faults(self) -> Iterator[str]:
        membrane, operation = self.membrane, self.operation
        piles_up = operation.concentration and operation.pressure and membrane.water_permeability
        unchecked = self.fluid.osmotic_coefficient == 0 and not membrane.salt_permeability
        both = self.geometry.membranes == "both"
        cusps = any(c.on_bottom or (both and c.on_top) for c in self.geometry.circles())
        if piles_up and unchecked and cusps:
            yield (
                "fluid.osmotic_coefficient: at 0, salt piles up without bound where a spacer "
                "touches the membrane; for the flow alone set operation.concentration to 0"
            )

    def idle_keys(self) -> Iterator[str]:
        yield "numerics.scheme.salt"  # which salt_degree replaces
        if self.numerics.fixed_level is not None:
            yield "numerics.tolerance"

    def beyond_laminar(self, hydraulic_diameter: float, speed: float) -> str | None:
        water, feed = self.fluid.water, self.operation.concentration
        reynolds = water.density(feed) * speed * hydraulic_diameter / water.viscosity(feed)
        if reynolds <= MAX_REYNOLDS:
            return None
        return (
            f"{self.speed_key}: the Reynolds number is {reynolds:.3g}, above the limit "
            f"of {MAX_REYNOLDS} and far from laminar; check the units of velocity and geometry"
        )

    @property
    def speed_key(self) -> str:
        return f"operation.{'flow_rate' if self.operation.flow_rate else 'mean_velocity'}"


def case_from(
    data: dict[str, Any],
    path: Path,
    changes: Mapping[str, Any],
    schemes: Mapping[str, Scheme] = CATALOGUE,
) -> ChannelCase:
    """Check the entries of the file `path`, whose values `changes` replace by dotted key."""
    data, source = with_changes(data, path, changes)
    numerics, faults = data.get("numerics"), Faults()
    if isinstance(numerics, dict) and isinstance(name := numerics.get("scheme"), str):
        data = replaced(data, ["numerics", "scheme"], schemes.get(name, name), source)
    data = with_path(data, "geometry.mesh", path, source, faults)
    if _given(data, "operation", "flow_rate") and not _given(data, "geometry", "width", "mesh"):
        faults.add(f"{source}: {NEEDS_WIDTH}")  # beside other faults, which hide the model's check
    return checked_file(ChannelCase, data, source, faults)


def _given(data: dict[str, Any], section: str, *keys: str) -> bool:
    return isinstance(entries := data.get(section), dict) and any(map(entries.get, keys))


class ChannelJob(Job):
    subject: ClassVar = "channel"

    case: ChannelCase

    def files_read(self) -> list[Path]:
        return list(filter(None, [self.case.geometry.mesh]))
