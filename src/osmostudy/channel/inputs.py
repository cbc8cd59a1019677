"""A case file: one channel at one operating point."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from osmostudy.channel.geometry import Geometry
from osmostudy.inputs import units
from osmostudy.inputs.changes import replaced
from osmostudy.inputs.schemes import CATALOGUE, Scheme
from osmostudy.inputs.text import read_yaml
from osmostudy.inputs.validation import (
    AnyCase,
    Count,
    Faults,
    InputFile,
    Positive,
    Strict,
    Whole,
    refuse_any,
    suggestion,
    user_path,
    validated,
)

MAX_UNKNOWNS = 20_000_000
MAX_REYNOLDS = 20_000
_BRACKISH_PRESSURE = 30e5


class Fluid(Strict):
    """By default the paper's sea water."""

    density: units.Density = 1027.2
    """ρ, in kg/m³."""
    viscosity: units.Viscosity = 8.9e-4
    """μ, the dynamic viscosity, in Pa·s."""
    diffusivity: units.Diffusivity = 1.5e-9
    """D, of the salt, in m²/s."""
    osmotic_coefficient: units.OsmoticCoefficient = 4955.144
    """κ: the osmotic pressure for each mol/m³ of salt, in J/mol."""


class Membrane(Strict):
    """By default the paper's."""

    water_permeability: units.WaterPermeability = 1.189e-11
    """A, in m/(Pa·s). May be 0."""
    salt_permeability: units.SaltPermeability = 0.0
    """B, in m/s."""


class Operation(Strict):
    """The operating point."""

    mean_velocity: units.Velocity
    """U, over the inlet, in m/s."""
    concentration: units.Concentration
    """Of the feed, in mol/m³. A mass per volume is taken as sodium chloride."""
    pressure: units.Pressure
    """ΔP, across the membrane, in Pa."""
    inlet: Annotated[Literal["developed", "free-shear"], AnyCase] = "developed"
    """`free-shear` gives only the normal velocity, and frees the tangential stress."""


def _from_catalogue(value: Any) -> Any:
    if isinstance(value, str) and value.lower() not in CATALOGUE:
        raise ValueError(f"unknown scheme '{value[:80]}'; {suggestion(value, CATALOGUE)}")
    return CATALOGUE[value.lower()] if isinstance(value, str) else value


class Numerics(Strict):
    """How accurately to solve, and by what."""

    scheme: Annotated[
        Scheme, BeforeValidator(_from_catalogue, json_schema_input_type=str | Scheme)
    ] = CATALOGUE["bdm-k1-exact"]
    """A name from `osmostudy schemes`."""
    tolerance: Annotated[Positive, Field(ge=1e-5, le=0.5)] = 0.01
    """The relative error of mean flux and pressure drop to refine for."""
    max_unknowns: Annotated[Count, Field(le=MAX_UNKNOWNS)] | None = None
    """The budget that bounds refinement: by default 2,500,000 in 2D and 300,000 in 3D."""
    fixed_level: Annotated[Whole, Field(ge=0, le=8)] | None = None
    """Solve once, with no estimate, on the first mesh refined so many times."""
    salt_degree: Annotated[Count, Field(le=6)] | None = None
    """In place of the scheme's: by default 4 in 2D and 3 in 3D."""
    salt_stabilisation: bool = True
    """Streamline diffusion (SUPG)."""

    def budget(self, dimension: int) -> int:
        return self.max_unknowns or (2_500_000 if dimension == 2 else 300_000)

    def scheme_for(self, dimension: int) -> Scheme:
        degree = self.salt_degree or (4 if dimension == 2 else 3)
        return self.scheme.changed("numerics", salt=f"P{degree}")


class Case(InputFile):
    """A channel at an operating point, in SI units."""

    geometry: Geometry
    fluid: Fluid = Fluid()
    membrane: Membrane = Membrane()
    operation: Operation
    numerics: Numerics = Numerics()

    @model_validator(mode="after")
    def _is_laminar(self) -> Self:
        if self.geometry.height and (fault := self.beyond_laminar(2 * self.geometry.height)):
            refuse_any([*self.unusual(), fault])
        return self

    @model_validator(mode="after")
    def _salt_is_bounded(self) -> Self:
        membrane, operation = self.membrane, self.operation
        piles_up = operation.concentration and operation.pressure and membrane.water_permeability
        unchecked = not (self.fluid.osmotic_coefficient or membrane.salt_permeability)
        both = self.geometry.membranes == "both"
        cusps = any(c.on_bottom or (both and c.on_top) for c in self.geometry.circles())
        if piles_up and unchecked and cusps:
            raise ValueError(
                "fluid.osmotic_coefficient: at 0, salt piles up without bound where a spacer "
                "touches the membrane; for the flow alone set operation.concentration to 0"
            )
        return self

    def beyond_laminar(self, hydraulic_diameter: float) -> str | None:
        speed, fluid = self.operation.mean_velocity, self.fluid
        reynolds = fluid.density * speed * hydraulic_diameter / fluid.viscosity
        if reynolds <= MAX_REYNOLDS:
            return None
        return (
            f"operation.mean_velocity: the Reynolds number is {reynolds:.3g}, above the limit "
            f"of {MAX_REYNOLDS} and far from laminar; check the units of velocity and geometry"
        )

    def unusual(self) -> list[str]:
        """Also a bare concentration that suits the pressure only if it is in g/L or mol/L."""
        found, feed = super().unusual(), self.operation.concentration
        osmotic = self.fluid.osmotic_coefficient * feed
        is_weak = 0 < 10 * osmotic < self.operation.pressure > _BRACKISH_PRESSURE
        if is_weak and self.is_bare("operation.concentration"):
            unit = "g/L" if feed > 5 else "mol/L"
            found.append(
                f"operation.concentration is {feed:g} mol/m³, very weak for this pressure; a bare "
                f"number is SI, so write '{feed:g} {unit}' if that is meant"
            )
        return found


def load_case(path: Path, changes: Mapping[str, Any]) -> Case:
    """Read a case file. `changes` replace values by dotted key, such as `operation.pressure`."""
    return case_from(read_yaml(path), path, changes, CATALOGUE)


def case_from(
    data: dict[str, Any], path: Path, changes: Mapping[str, Any], schemes: Mapping[str, Scheme]
) -> Case:
    """Like `load_case`, for entries already read from `path`, and with a study's own schemes."""
    source = f"{path} with {dict(changes)}" if changes else path
    for key, value in changes.items():
        data = replaced(data, key.split("."), value, f"{source}: {key}")
    numerics, geometry = data.get("numerics"), data.get("geometry")
    if isinstance(numerics, dict) and isinstance(name := numerics.get("scheme"), str):
        data = replaced(data, ["numerics", "scheme"], schemes.get(name, name), source)
    faults = Faults()
    if isinstance(geometry, dict) and isinstance(geometry.get("mesh"), str):
        mesh = path.parent / user_path(geometry["mesh"].replace("\\", "/"))
        if not os.path.isfile(mesh):  # noqa: PTH113 (Path's own raises for a name too long)
            faults.add(f"{source}: geometry.mesh: there is no file {mesh}; check the path")
        data = replaced(data, ["geometry", "mesh"], mesh, source)
    with faults.gathered():
        case = validated(Case, data, source)
        faults.add(*(f"{source}: {fault}" for fault in _misread(case)))
    faults.report()
    return case


def _misread(case: Case) -> Iterator[str]:
    """Pure numbers throughout are a model problem. But in water, κ = 0.93 can only be φ."""
    fluid, key = case.fluid, "fluid.osmotic_coefficient"
    if case.is_bare(key) and 0 < (phi := fluid.osmotic_coefficient) <= 10 and fluid.density > 500:
        yield (
            f"{key}: {phi:g} looks like the dimensionless φ, but this key is κ = φ·i·R·T, in "
            f"J/mol; for sodium chloride at 25 °C write '{phi * 2 * 8.314462 * 298.15:.0f} J/mol'"
        )


class Simulation(Strict):
    case: Case
    source: str = "the case"
    """What messages call it."""
    unusual: tuple[str, ...] = ()
    """Doubts about values, found while it was still known how they were written."""
    changes: str | None = None
    """The values that make this a point of a sweep, as JSON."""
    may_fail: bool = False
    """Whether a failure becomes a summary with its reason."""

    @classmethod
    def of(cls, case: Case, source: object, **options: Any) -> Self:
        return cls(case=case, source=str(source), unusual=tuple(case.unusual()), **options)
