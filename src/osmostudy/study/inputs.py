"""The config file of a study: what to solve, and with which resources."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from osmostudy.inputs.catalogue import CATALOGUE, find_scheme
from osmostudy.inputs.schemes import (
    MultiplierElement,
    PressureElement,
    SaltElement,
    Scheme,
    StabilisedStress,
    VelocityElement,
)
from osmostudy.inputs.solver import SolverSettings
from osmostudy.inputs.validation import (
    AnyCase,
    Count,
    Name,
    Number,
    Positive,
    Strict,
    UserPath,
    validated,
)
from osmostudy.paper.inputs import DomainName

MAX_SWEEP_POINTS = 1000


def _increasing(divisions: list[int]) -> list[int]:
    if divisions != sorted(set(divisions)):
        raise ValueError("list the divisions from coarse to fine, each once")
    return divisions


def _without_repeats(values: list[Any]) -> list[Any]:
    if repeated := [value for at, value in enumerate(values) if value in values[:at]]:
        raise ValueError(f"{repeated[0]!r} is listed twice; keep one")
    return values


Levels = Annotated[list[Count], Field(max_length=30), AfterValidator(_increasing)]
Values = Annotated[
    list[Any], Field(min_length=1, max_length=MAX_SWEEP_POINTS), AfterValidator(_without_repeats)
]


class SchemeEntry(Strict):
    """Changes to the catalogue's scheme of that name, or a new scheme."""

    base: Name | None = None
    """A scheme to start from. Without one, a new scheme gives all four elements."""
    velocity: VelocityElement | None = None
    """`BDM1` to `BDM4`, `CR1`, `P1` to `P4`, `P1+bubble` or `P2+bubble`."""
    pressure: PressureElement | None = None
    """`P1` to `P3`, or the discontinuous `DG0` to `DG3`."""
    multiplier: MultiplierElement | None = None
    """`DG0` to `DG4`; an explicit `null` means Nitsche's method."""
    salt: SaltElement | None = None
    """`P1` to `P6`."""
    interior_penalty: bool | None = None
    """Whether the viscous term has the interior penalty, and convection the upwind flux."""
    penalty: Positive | None = None
    """α of the interior-penalty and Nitsche terms."""
    penalty_3d: Positive | None = None
    """α in 3D, if it differs."""
    projected_jumps: bool | None = None
    """Whether the penalty sees only that part of a jump which the consistency terms see."""
    upwind_inflow: bool | None = None
    """Whether the upwind flux also acts where fluid enters, which a small viscosity needs."""
    delta: Number | None = None
    """δ of the least-squares stabilisation; an explicit `null` turns that off."""
    alpha0: Positive | None = None
    """α₀ of the least-squares stabilisation."""
    stabilised_stress: StabilisedStress | None = None
    """`whole`; or `pressure`, which leaves the viscous part out of that stabilisation's σ."""


class Convergence(Strict):
    """For each scheme, the divisions N of its levels."""

    square: dict[Name, Levels] = Field(default_factory=dict)
    """N×N cells."""
    cube: dict[Name, Levels] = Field(default_factory=dict)
    """gmsh size 1/N."""


class ExpectedFailures(Strict):
    """Schemes whose failure is a row with its reason, and no error."""

    square: list[Name] = Field(default_factory=list)
    """Schemes whose failure on the square is a row with its reason, and no error."""
    cube: list[Name] = Field(default_factory=list)
    """Likewise on the cube, and in the benchmark."""


class Benchmark(Strict):
    """The comparison of schemes on one cube."""

    schemes: Annotated[list[Name], AfterValidator(_without_repeats)] = Field(default_factory=list)
    """The schemes to time."""
    divisions: Count = 16
    """The cube has gmsh size 1/N."""
    repeats: Annotated[Count, Field(le=25)] = 1
    """Times and memory are the medians of so many runs."""


class ChannelEntry(Strict):
    """A file to solve. A bare path will do."""

    case: UserPath
    """The file, relative to the working directory."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Values to replace, by dotted key, such as `operation.pressure`."""


class ProblemEntry(ChannelEntry):
    """A manufactured problem's file, and how to solve it."""

    schemes: Annotated[list[Name], Field(min_length=1), AfterValidator(_without_repeats)] = Field(
        ["bdm-k1"]
    )
    """For a problem: the schemes."""
    levels: Annotated[Levels, Field(min_length=1)] | None = None
    """For a problem: the divisions N. By default 4, 8 and 16; on the cube half as many."""
    domain: Annotated[DomainName, AnyCase] | None = None
    """For a problem with the paper's fields: `square` (the default) or `cube`."""
    allow_failures: bool = False
    """Whether a solve without a solution is a row with its reason, and no error."""

    elsewhere: ClassVar = {
        "mesh": "a study solves a problem on its own meshes; for yours, run `osmostudy verify "
        "--config FILE --mesh MESH`. A channel's mesh is its geometry.mesh"
    }


class SpacerEntry(ChannelEntry):
    """A spacer's file."""

    default: bool = True
    """Whether the default target runs it."""


class VesselEntry(ChannelEntry):
    """A vessel's file."""

    spacer: Name | None = None
    """For a vessel: one of the config's `spacers`, in place of the file's. It is solved first."""


class Sweep(ProblemEntry, VesselEntry):
    """A channel, problem, spacer or vessel, solved for every combination of some values."""

    vary: Annotated[dict[str, Values], Field(min_length=1)]
    """A list of values for each dotted key."""
    default: bool = True
    """Whether the default target runs it. Its name is a target in any case."""

    @model_validator(mode="after")
    def _is_bounded(self) -> Self:
        if (points := math.prod(map(len, self.vary.values()))) > MAX_SWEEP_POINTS:
            raise ValueError(
                f"vary: {points} points are above the limit of {MAX_SWEEP_POINTS}; split the sweep"
            )
        return self


class Resources(Strict):
    """What jobs ask for."""

    large_unknowns: Count = 400_000
    """A convergence or spacer job with at least so many unknowns is large."""
    large_ranks: Count = 2
    """MPI ranks of a large job; on one machine, no more than its cores."""
    large_mem_mb: Count | None = None
    """Memory of a large job, in place of the estimate from its size."""
    launcher: str | None = None
    """What starts MPI jobs, before `-n RANKS`: by default the environment's `mpiexec`."""


def _without_braces(folder: Path) -> Path:
    if set("{}") & set(str(folder)):
        raise ValueError("Snakemake reads braces in a path as wildcards; choose another folder")
    return folder


def _or_path(entry: type[ChannelEntry]) -> BeforeValidator:
    return BeforeValidator(
        lambda value: {"case": value} if isinstance(value, str) else value, str | entry
    )


class Study(Strict):
    """Whatever is left out is not run."""

    results: Annotated[UserPath, AfterValidator(_without_braces)] = Path("results")
    """The folder for everything that the workflow writes."""
    schemes: dict[Name, SchemeEntry] = Field(default_factory=dict)
    solver: SolverSettings = SolverSettings()
    convergence: Convergence = Convergence()
    expected_failures: ExpectedFailures = ExpectedFailures()
    benchmark: Benchmark = Benchmark()
    work_precision: dict[Name, Levels] = Field(default_factory=dict)
    """For the target `work-precision`: for each scheme, the divisions N of its cubes."""
    problems: dict[Name, Annotated[ProblemEntry, _or_path(ProblemEntry)]] = Field(
        default_factory=dict
    )
    channels: dict[Name, Annotated[ChannelEntry, _or_path(ChannelEntry)]] = Field(
        default_factory=dict
    )
    spacers: dict[Name, Annotated[SpacerEntry, _or_path(SpacerEntry)]] = Field(default_factory=dict)
    vessels: dict[Name, Annotated[VesselEntry, _or_path(VesselEntry)]] = Field(default_factory=dict)
    sweeps: dict[Name, Sweep] = Field(default_factory=dict)
    resources: Resources = Resources()

    @model_validator(mode="before")
    @classmethod
    def _empty_headings_are_absent(cls, data: Any) -> Any:
        if isinstance(data, dict):
            return {k: v for k, v in data.items() if v is not None or k not in cls.model_fields}
        return data

    def all_schemes(self, source: object) -> Mapping[str, Scheme]:
        """The catalogue with this study's changes and additions."""
        known = dict(CATALOGUE)
        for name, entry in self.schemes.items():
            where = f"{source}: schemes.{name}"
            changes = entry.model_dump(exclude_unset=True, exclude={"base"}) | {"name": name}
            if entry.base or name in known or not entry.velocity:
                known[name] = find_scheme(entry.base or name, where, known).changed(
                    where, **changes
                )
            else:
                known[name] = validated(Scheme, changes, where)
        return known
