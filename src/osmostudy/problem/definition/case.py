"""A problem's file: its physics and its domain, with its exact fields or else its data."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from osmostudy.inputs.changes import with_changes, with_path
from osmostudy.inputs.validation import (
    AnyCase,
    BoundaryName,
    Faults,
    InputFile,
    Number,
    UserPath,
    keys_as_text,
    refuse_any,
    validated,
)
from osmostudy.meshing.boxes import lattice
from osmostudy.problem.definition.field_checks import faults_of_fields
from osmostudy.problem.definition.parts import BrokenNorm, Output, Regularity, Side
from osmostudy.problem.definition.text import (
    ALIASES,
    PHYSICS,
    dimensions_of,
    faults_of_formulas,
    scope_of,
    with_numbers,
    written_out,
)
from osmostudy.problem.formulas.calculus import Vector
from osmostudy.problem.formulas.scope import Scope, unknown_names
from osmostudy.problem.formulas.tokens import plain_name
from osmostudy.problem.formulas.tree import Node, coordinates_in, evaluate, is_smooth, unknowns_in
from osmostudy.problem.records import TABLE_COLUMNS, output_columns

MAX_OUTPUTS, COEFFICIENTS = 20, (1e-12, 1e12)
MAX_ASPECT, SIDES = 1000, (1e-6, 1e6)
INWARD = 1e-10  # of the way to a cell's centre, where fields that are not smooth are evaluated

_AS_PUBLISHED = ("membrane_data", "source_data", "broken_norm")

_Coefficient = Annotated[Number, Field(ge=COEFFICIENTS[0], le=COEFFICIENTS[1])]
_Law = Annotated[
    Annotated[_Coefficient, Tag("<number>")] | Annotated[str, Tag("<formula>")],
    Discriminator(lambda value: "<formula>" if isinstance(value, str) else "<number>"),
]
_RoleOrData = Annotated[
    Annotated[BoundaryName, AnyCase, Tag("<role>")] | Annotated[Side, Tag("<data>")],
    Discriminator(lambda value: "<data>" if isinstance(value, dict | Side) else "<role>"),
]
_Boundaries = Annotated[
    dict[str, _RoleOrData], Field(max_length=1000), BeforeValidator(keys_as_text)
]


class ProblemCase(InputFile):
    """A problem. With the exact `u`, `p` and `theta` it is manufactured.

    Without them it is given by its data. With no data either, the fields are the paper's.
    """

    u: Annotated[list[str], Field(max_length=3)] | None = None
    """The exact velocity's two or three components, or one formula that is a vector, such as
    `curl(psi)`. It must be divergence-free."""
    p: str | None = None
    """The exact pressure."""
    theta: str | None = None
    """The exact concentration."""
    viscosity: _Law = 1.0
    """The dynamic viscosity μ, from 1e-12 to 1e12. It may be a formula of x, y, z and `theta`."""
    density: Annotated[Number, Field(ge=0, le=1e12)] = 1.0
    """The density ρ. With 0, the flow obeys Stokes's equations."""
    diffusivity: _Law = 1.0
    """The salt's diffusivity D, from 1e-12 to 1e12. It may be a formula of x, y, z and `theta`."""
    force: str | None = None
    """A force for each volume, as a vector. It may use `u`, `u_x`, `u_y`, `u_z` and `theta`, and
    their first derivatives."""
    source: str | None = None
    """A source of salt, which may use the same."""
    membrane_law: str | None = None
    """The outward velocity u·n on the membrane, as a formula of x, y, z, `theta` and `p`. With
    exact fields it is `-theta` by default."""
    parameters: dict[str, Number] = Field(default_factory=dict)
    """Up to 50 named numbers for the formulas, which a sweep can vary."""
    definitions: dict[str, str] = Field(default_factory=dict)
    """Up to 50 named formulas, for other formulas to use."""
    domain: list[list[Number]] | None = None
    """A box, as the two ends of each axis: `[[-0.5, 1], [-0.5, 1.5]]`. Its sides are from 1e-6 to
    1e6 long, and within a factor of 1,000 of each other."""
    mesh: UserPath | None = None
    """A gmsh file, relative to this one, whose boundary lies in named groups."""
    boundaries: _Boundaries | None = None
    """The role (`inlet`, `outlet`, `wall`, `membrane` or `symmetry`) or the data of each side of a
    box, or of each group of a mesh by its name or number."""
    outputs: Annotated[dict[str, Output], Field(max_length=MAX_OUTPUTS)] = Field(
        default_factory=dict
    )
    """Up to 20 named numbers to compute. Each becomes a column of the record."""
    membrane_data: Annotated[Literal["exact", "p1"], AnyCase] = "exact"
    """How the membrane law's data u·n + θ enter: `exact`, or interpolated linearly (`p1`) as in
    three of the paper's tables."""
    source_data: Annotated[Literal["exact", "p2"], AnyCase] = "exact"
    """How the force, the salt's source, the traction and the salt's fluxes enter: `exact`, or
    interpolated quadratically (`p2`) as probably in the same three tables."""
    broken_norm: BrokenNorm | None = None
    about: Annotated[str, Field(max_length=2000)] | None = None
    """A few sentences for the report, of up to 2,000 characters."""
    regularity: Regularity = Regularity()

    elsewhere: ClassVar = {
        **dict.fromkeys(("mu", "μ", "µ"), "write viscosity"),
        **dict.fromkeys(("nu", "ν"), "write viscosity, which is nu times the density"),
        **{"θ": "write theta", "rho": "write density", "ρ": "write density"},
        "mesh_unit": "a problem has no units: x, y and z are the mesh's own numbers; drop it",
    }

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, data: Any) -> Any:
        return with_numbers(written_out(data)) if isinstance(data, dict) else data

    def _faults(self) -> Iterator[str]:
        refuse_any(
            [*self._faults_of_fields(), *self._faults_of_domain(), *self._faults_of_outputs()]
        )
        refuse_any(self._faults_of_options())
        if self.u and not self.mesh:
            yield from _faults_in_box(self)

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @property
    def dimension(self) -> int | None:
        """Return 2 or 3, unless only a mesh or an argument can tell."""
        if stated := len(self.u or self.domain or ()):
            return stated
        only, *others = dimensions_of(self.model_dump())
        return None if others else only

    @property
    def is_manufactured(self) -> bool:
        """Tell whether it has exact fields, its own or the paper's."""
        has_sides = self.given_sides or (self.boundaries and not self.mesh)
        return bool(self.u) or not (has_sides or any(getattr(self, key) for key in PHYSICS))

    @property
    def has_own_physics(self) -> bool:
        return any(
            isinstance(getattr(self, key), str) for key in ("viscosity", "diffusivity", *PHYSICS)
        )

    @property
    def given_sides(self) -> dict[str, Side]:
        return {
            name: side for name, side in (self.boundaries or {}).items() if isinstance(side, Side)
        }

    def formula(self, key: str, dimension: int) -> Vector:
        """Return the trees of the entry with a dotted key: one for a number, and none if absent."""
        return scope_of(self.model_dump(), dimension).components(key)

    def depends_on(self, key: str, name: str) -> bool:
        """Tell whether an entry's formula uses an unknown."""
        return name in unknowns_in(*self._scope().components(key))

    def faults_in(self, dimension: int) -> list[str]:
        """Return what keeps its formulas from a mesh of that dimension."""
        scope = scope_of(entries := self.model_dump(), dimension)
        return [*scope.faults, *faults_of_formulas(entries, scope)]

    @property
    def is_the_papers(self) -> bool:
        """Tell whether it is the paper's problem, however its data enter and λ is measured."""
        return set(self.model_dump(exclude_defaults=True)) <= set(_AS_PUBLISHED)

    def box(self, dimension: int) -> list[list[float]]:
        return self.domain or [[0, 1]] * dimension

    @property
    def is_smooth(self) -> bool:
        return is_smooth(*self.trees().values())

    def idle_keys(self) -> Iterator[str]:
        scope, named = self._scope(), ("parameters.", "definitions.")
        used = scope.used_by(
            key for key in (*scope.trees, *scope.vectors) if not key.startswith(named)
        )
        for section in ("parameters", "definitions"):
            yield from {f"{section}.{name}" for name in getattr(self, section)} - used
        yield from ("about", "regularity")

    def misleading_names(self) -> Iterator[str]:
        """Yield the faults of names that seem to mean one thing, and would be solved as another."""
        yield from self._coefficients_by_other_names()
        yield from self._numbers_named_like_unknowns()

    def _names_in(self, key: str) -> set[str]:
        return set(map(plain_name, re.findall(r"\w+", self.written(key))))

    def _coefficients_by_other_names(self) -> Iterator[str]:
        """Refuse a number called nu, mu or rho that is not the coefficient of that name.

        One that the coefficient's own formula uses, as in `viscosity: 2*nu`, is meant to differ.
        """
        scope = self._scope()
        meant = {"rho": self.density}
        if isinstance(self.viscosity, float):
            meant = {"mu": self.viscosity, **meant, "nu": self.viscosity / (self.density or 1)}
        for name, solved_for in meant.items():
            key, coefficient = scope.keys[name], ALIASES[name].split("/")[0]
            value = scope.trees[key].value if key != name and key in scope.trees else None
            if value is None or name in self._names_in(coefficient):
                continue
            if not math.isclose(value, solved_for, rel_tol=1e-6):
                formula = "nu*density" if name == "nu" and self.density not in (0, 1) else name
                yield (
                    f"{key}: is {value:g}, but {ALIASES[name]} is {solved_for:g}; if they are to "
                    f"be one, write {coefficient}: {formula}, and otherwise rename {name}"
                )

    def _numbers_named_like_unknowns(self) -> Iterator[str]:
        """Refuse a formula that seems to follow an unknown, whose name the file has taken."""
        taken, unknowns = self._scope().keys, unknown_names(3).keys() - {"n"}
        may_follow = "viscosity", "density", "diffusivity", *PHYSICS, "outputs"
        for key in (key for key in self._spelling.texts if key.split(".")[0] in may_follow):
            if names := self._names_in(key) & unknowns & set(taken):
                name = min(names)
                yield (
                    f"{key}: {name} could be the unknown or your {taken[name]}; give that another "
                    f"name, such as {name}_0"
                )

    def typed_out(self, dimension: int) -> "ProblemCase":
        """Return a case whose formulas are these fields: the paper's, if it has none."""
        return self if self.u else _PAPER[dimension]

    def values(self, places: NDArray) -> dict[str, NDArray]:
        """Evaluate u, p and theta by component, at `places` that have a row for each axis."""
        trees = self.typed_out(len(places)).trees()
        *u, p, theta = (values + 0 * places[0] for values in evaluate([*trees.values()], places))
        return {"u": np.array(u), "p": p[None], "theta": theta[None]}

    def trees(self) -> dict[str, Node]:
        """Return u's components, p and theta, by their keys."""
        trees = self._scope().trees
        return {key: trees[key] for key in self._field_keys()}

    def deepest_formula(self) -> str:
        """Return the key of the formula that nests deepest, the definitions apart."""
        scope = self._scope()
        keys = [key for key in (*scope.trees, *scope.vectors) if not key.startswith("definitions")]
        return max(keys, key=lambda key: max(tree.depth for tree in scope.components(key)))

    def _field_keys(self) -> list[str]:
        return [*(f"u.{at}" for at in range(len(self.u))), "p", "theta"] if self.u else []

    def _scope(self) -> Scope:
        return scope_of(self.model_dump())

    def _faults_of_fields(self) -> Iterator[str]:
        missing = [key for key in ("u", "p", "theta") if getattr(self, key) is None]
        if len(missing) < 3:
            yield from (f"{key}: is missing; give all of u, p and theta" for key in missing)
        if self.u is not None and len(self.u) < 2:
            yield "u: needs two or three components, as in u: [y*(1 - y), 0]"
        elif not missing:
            for key, tree in self.trees().items():
                if "z" in coordinates_in(tree) and self.dimension == 2:
                    yield f"{key}: has z, but u has two components; add a third, or drop z"

    def _faults_of_outputs(self) -> Iterator[str]:
        taken = set(TABLE_COLUMNS)
        for name, output in self.outputs.items():
            key, columns = f"outputs.{name[:40]}", output_columns(name)
            if not re.fullmatch(r"[^\W\d_][\w-]{0,39}", name):
                yield f"{key}: is no name for a column; use up to 40 letters, digits, '_' and '-'"
            elif clash := taken.intersection(columns):
                yield f"{key}: the table has a column {min(clash)} already; choose another name"
            taken.update(columns)
            formula = f"{key}.{output.kind}"
            if output.over is None and any(self.depends_on(formula, f"n_{axis}") for axis in "xyz"):
                yield f"{formula}: has the normal n, which needs an integral over a side; add over"

    def _faults_of_options(self) -> Iterator[str]:
        """Yield the options for exact fields that cannot take effect."""
        changed = self.model_dump(include={*_AS_PUBLISHED, "regularity"}, exclude_defaults=True)
        if not self.is_manufactured:
            yield from (f"{key}: is for a problem with exact fields; drop it" for key in changed)
        elif "membrane_data" in changed and (
            self.membrane_law or (self.boundaries and not self.mesh)
        ):
            yield "membrane_data: p1 is for the paper's law and boundaries; drop it"

    def _faults_of_domain(self) -> Iterator[str]:
        if self.domain is None:
            return
        if len(self.domain) not in (2, 3) or any(len(ends) != 2 for ends in self.domain):
            yield "domain: needs the two ends of two or three axes, as in [[-0.5, 1], [-0.5, 1.5]]"
            return
        if self.u and len(self.u) != len(self.domain):
            yield f"domain: has {len(self.domain)} axes, but u {len(self.u)} components; match them"
        sides = [high - low for low, high in self.domain]
        for axis, side, (low, high) in zip("xyz", sides, self.domain, strict=False):
            if not SIDES[0] <= side <= SIDES[1] or max(-low, high) > 1e4 * side:
                yield (
                    f"domain: {axis} runs from {low:g} to {high:g}; give the lower end first, a "
                    "length from 1e-6 to 1e6, and ends within 10,000 lengths of zero"
                )
                return
        if (aspect := max(sides) / min(sides)) > MAX_ASPECT:
            yield (
                f"domain: one side is {aspect:g} times another, above the limit of {MAX_ASPECT}; "
                "shorten it, or give a mesh"
            )


@lru_cache(maxsize=64)  # each job that holds a case checks it again
def _faults_in_box(case: ProblemCase) -> list[str]:
    return list(faults_of_fields(case.trees(), *lattice(case.box(case.dimension or 2), 4)))


_PAPER = {
    2: ProblemCase.model_construct(
        u=["cos(pi*x)*sin(pi*y)", "-cos(pi*y)*sin(pi*x)"], p="sin(x^2 + y^2)", theta="exp(-x*y)"
    ),
    3: ProblemCase.model_construct(
        u=["sin(pi*z)*cos(pi*y)", "-cos(pi*x)*sin(pi*z)", "sin(pi*x)*cos(pi*y)"],
        p="sin(x^2 + y^2 + z^2)",
        theta="exp(-x*y*z)",
    ),
}


def split_changes(changes: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Part the dotted keys of a problem from those of its scheme, such as `scheme.penalty`."""
    of_scheme = {key: value for key, value in changes.items() if key.partition(".")[0] == "scheme"}
    return {key: value for key, value in changes.items() if key not in of_scheme}, of_scheme


def case_from(
    data: dict[str, Any], path: Path, changes: Mapping[str, Any], mesh: Path | None = None
) -> ProblemCase:
    """Check the entries of the file `path`. `changes` replace values by dotted key.

    A `mesh` replaces the file's, and is not relative to it.
    """
    data, source = with_changes(data, path, changes)
    faults = Faults()
    if mesh:
        data = data | {"mesh": mesh}
    elif data.get("mesh") is not None:
        if data.get("domain") is not None:
            faults.add(f"{source}: mesh: takes the place of domain; keep one of the two")
        data = with_path(data, "mesh", path, source, faults)
    faults.report()
    case = validated(ProblemCase, data, source)
    faults.add(*(f"{source}: {fault}" for fault in case.misleading_names()))
    faults.report()
    return case
