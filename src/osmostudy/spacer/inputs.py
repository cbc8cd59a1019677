"""A spacer's file: one geometry, one fluid, and the velocities to solve for."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from osmostudy.inputs import units
from osmostudy.inputs.changes import with_changes, with_path
from osmostudy.inputs.size import MAX_UNKNOWNS
from osmostudy.inputs.solver import Stability
from osmostudy.inputs.validation import Count, Faults, Job, Positive, Strict, listed, refuse_any
from osmostudy.physics.fluid import FeedFile, Fluid, checked_file
from osmostudy.spacer.shape import Shape

MAX_VELOCITIES, MAX_INERTIA, MAX_SCHMIDT = 20, 2000, 1e5


class Operation(Strict):
    """The operating points."""

    superficial_velocity: Annotated[
        list[units.Velocity], Field(min_length=1, max_length=MAX_VELOCITIES), listed
    ]
    """U, the flow rate over width × thickness: one, or a list of up to 20."""
    concentration: units.Concentration | None = None
    """At which the fluid's properties are taken. Required with a solute."""

    elsewhere: ClassVar = {
        "mean_velocity": "a spacer takes superficial_velocity",
        "pressure": "a spacer's laws do not depend on it; drop it",
        "temperature": "it belongs under fluid, with solute: NaCl or seawater",
    }


class Numerics(Strict):
    """How accurately to solve."""

    tolerance: Annotated[Positive, Field(ge=1e-4, le=0.5)] = 0.03
    """The relative error of pressure gradient and mass transfer to refine for."""
    max_unknowns: Annotated[Count, Field(le=MAX_UNKNOWNS)] = 700_000
    """The budget that bounds refinement, for flow and salt together."""
    stability: Stability = True
    """Whether to find each flow's growth rate."""


class SpacerCase(FeedFile):
    """A spacer at some velocities, in SI units."""

    spacer: Shape
    fluid: Fluid = Fluid()
    operation: Operation
    numerics: Numerics = Numerics()

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        refuse_any(self._faults())
        return self

    def _faults(self) -> Iterator[str]:
        if self.fluid.solute and self.operation.concentration is None:
            yield "operation.concentration: is missing; a solute's properties depend on it"
        if (inertia := self.inertia(max(self.operation.superficial_velocity))) > MAX_INERTIA:
            yield from self.unusual()
            yield (
                f"operation.superficial_velocity: ρUH/μ is {inertia:.3g}, above the limit of "
                f"{MAX_INERTIA} and far from steady; check the units of velocity and thickness"
            )
        if self.schmidt > MAX_SCHMIDT:
            yield f"fluid.diffusivity: the Schmidt number is above {MAX_SCHMIDT:g}; check the units"

    @property
    def properties(self) -> tuple[float, float, float]:
        """ρ, μ and D."""
        rho, mu, D = (law(self.operation.concentration or 0) for law in self.fluid.water[:3])
        return rho, mu, D

    @property
    def schmidt(self) -> float:
        rho, mu, D = self.properties
        return mu / (rho * D)

    def inertia(self, velocity: float) -> float:
        """ρUH/μ."""
        rho, mu, _ = self.properties
        return rho * velocity * self.spacer.thickness / mu


def case_from(data: dict[str, Any], path: Path, changes: Mapping[str, Any]) -> SpacerCase:
    """From the entries of the file `path`. `changes` replace values by dotted key."""
    data, source = with_changes(data, path, changes)
    data = with_path(data, "spacer.file", path, source, faults := Faults())
    return checked_file(SpacerCase, data, source, faults)


class SpacerJob(Job):
    case: SpacerCase
