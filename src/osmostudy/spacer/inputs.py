"""A spacer's file: one geometry, one fluid, and the velocities to solve for."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field

from osmostudy.inputs import units
from osmostudy.inputs.changes import with_path
from osmostudy.inputs.size import MAX_UNKNOWNS
from osmostudy.inputs.solver import Stability
from osmostudy.inputs.validation import Count, Faults, Positive, Strict, listed
from osmostudy.jobs.job import Job
from osmostudy.physics.feed_file import FeedFile, checked_file, with_feed_changes
from osmostudy.physics.fluid import Fluid
from osmostudy.spacer.geometry.shape import Shape

MAX_VELOCITIES, MAX_REYNOLDS, MAX_SCHMIDT = 20, 2000, 1e5
TURBULENT = "the flow may be turbulent, which is not modelled"


_Several = Field(min_length=1, max_length=MAX_VELOCITIES)
_Velocities = Annotated[list[units.Velocity], _Several, listed]
SPEEDS = ("superficial_velocity", "crossflow_velocity", "reynolds")


class Operation(Strict):
    """The operating points, given in one of three ways."""

    superficial_velocity: _Velocities | None = None
    """U, the flow rate over width × thickness. Give one value, or a list of up to 20."""
    crossflow_velocity: _Velocities | None = None
    """The mean velocity between the strands, which is U over the porosity. Give it in place of
    U."""
    reynolds: Annotated[list[Annotated[Positive, Field(ge=1e-6)]], _Several, listed] | None = None
    """The Reynolds number, as defined under Results. Give it in place of U."""
    concentration: units.Concentration | None = None
    """The concentration at which the fluid's properties are taken. Required with a solute."""

    elsewhere: ClassVar = {
        **dict.fromkeys(
            ("mean_velocity", "velocity", "flow_rate"),
            "a spacer takes superficial_velocity, the flow rate over width × thickness; or "
            "crossflow_velocity, the mean between the strands; or reynolds",
        ),
        "pressure": "a spacer's laws do not depend on it; drop it",
        "temperature": "it belongs under fluid, with solute: NaCl or seawater",
    }

    def _faults(self) -> Iterator[str]:
        if sum(getattr(self, key) is not None for key in SPEEDS) != 1:
            yield "give one of superficial_velocity, crossflow_velocity and reynolds"

    @property
    def speed_key(self) -> str:
        return next(key for key in SPEEDS if getattr(self, key))

    @property
    def speeds(self) -> list[float]:
        return getattr(self, self.speed_key)


class Numerics(Strict):
    """How accurately to solve."""

    tolerance: Annotated[Positive, Field(ge=1e-4, le=0.5)] = 0.03
    """The mesh is refined until pressure gradient and mass transfer are estimated to be this
    accurate."""
    max_unknowns: Annotated[Count, Field(le=MAX_UNKNOWNS)] = 700_000
    """Refinement stops at this many unknowns, of flow and salt together."""
    stability: Stability = True
    """Whether to check that each steady flow is stable. With `false`, the numbers are right only
    below the onset, and a warning says so."""
    unsteady: Stability = "auto"
    """Whether to follow an unstable flow in time and report its means, as `auto` does. With
    `false`, its velocity gets the status `unstable`, and only the numbers of its steady flow."""
    seed: Annotated[Count, Field(le=2**32)] = 1
    """Chooses the random disturbance from which a flow is followed. Another seed shows whether the
    means repeat."""


class SpacerCase(FeedFile):
    """A spacer at some velocities, in SI units."""

    spacer: Shape
    fluid: Fluid = Fluid()
    operation: Operation
    numerics: Numerics = Numerics()

    def _faults(self) -> Iterator[str]:
        if self.fluid.solute and self.operation.concentration is None:
            yield "operation.concentration: is missing; a solute's properties depend on it"
        key, fastest = self.operation.speed_key, max(self.operation.speeds)
        if key == "reynolds" and fastest > MAX_REYNOLDS:
            yield f"operation.reynolds: is above the limit of {MAX_REYNOLDS}, so {TURBULENT}"
        elif key != "reynolds" and (gap_reynolds := self.gap_reynolds(fastest)) > MAX_REYNOLDS:
            yield from self.likely_causes()
            yield (
                f"operation.{key}: ρUH/μ is {gap_reynolds:.3g}, above the limit of "
                f"{MAX_REYNOLDS}, so {TURBULENT}; check the units of velocity and thickness"
            )
        if self.schmidt > MAX_SCHMIDT:
            yield f"fluid.diffusivity: the Schmidt number is above {MAX_SCHMIDT:g}; check the units"

    def idle_keys(self) -> Iterator[str]:
        yield "fluid.osmotic_coefficient"
        if not self.numerics.stability and self.numerics.unsteady:
            yield "numerics.unsteady"
        if not (self.numerics.stability and self.numerics.unsteady):
            yield "numerics.seed"
        if not self.fluid.solute:
            yield "operation.concentration"

    def superficial_velocities(self, porosity: float, hydraulic_diameter: float) -> list[float]:
        """Return U, for a cell of that porosity and that hydraulic diameter in thicknesses."""
        factors = 1, porosity, porosity / (hydraulic_diameter * self.gap_reynolds(1))
        factor = factors[SPEEDS.index(self.operation.speed_key)]
        return [factor * speed for speed in self.operation.speeds]

    def reynolds(self, velocity: float, porosity: float, hydraulic_diameter: float) -> float:
        """Return Schock and Miquel's Re at that U. The hydraulic diameter is in thicknesses."""
        return self.gap_reynolds(velocity) * hydraulic_diameter / porosity

    @property
    def properties(self) -> tuple[float, float, float]:
        """Return ρ, μ and D."""
        rho, mu, D = (law(self.operation.concentration or 0) for law in self.fluid.water[:3])
        return rho, mu, D

    @property
    def schmidt(self) -> float:
        rho, mu, D = self.properties
        return mu / (rho * D)

    def peclet(self, velocity: float) -> float:
        """Return UH/D."""
        return self.gap_reynolds(velocity) * self.schmidt

    def gap_reynolds(self, velocity: float) -> float:
        """Return ρUH/μ."""
        rho, mu, _ = self.properties
        return rho * velocity * self.spacer.thickness / mu


def case_from(data: dict[str, Any], path: Path, changes: Mapping[str, Any]) -> SpacerCase:
    """Check the entries of the file `path`, whose values `changes` replace by dotted key."""
    data, source = with_feed_changes(data, path, changes)
    data = with_path(data, "spacer.file", path, source, faults := Faults())
    return checked_file(SpacerCase, data, source, faults)


class SpacerJob(Job):
    subject: ClassVar = "spacer"

    case: SpacerCase

    def files_read(self) -> list[Path]:
        return list(filter(None, [self.case.spacer.file]))
