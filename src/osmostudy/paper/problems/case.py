"""A manufactured problem's file: the exact fields as formulas, the coefficients and the domain."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from osmostudy.inputs.changes import with_changes, with_path
from osmostudy.inputs.validation import (
    AnyCase,
    Boundaries,
    Count,
    Faults,
    InputFile,
    Number,
    Strict,
    UserPath,
    refuse_any,
    validated,
)
from osmostudy.meshing.boxes import lattice
from osmostudy.paper.formulas.scope import UNKNOWNS, Scope
from osmostudy.paper.formulas.tokens import plain_name
from osmostudy.paper.formulas.tree import Node, coordinates_in, evaluate, is_smooth
from osmostudy.paper.problems.field_checks import faults_of_fields
from osmostudy.paper.problems.text import ALIASES, scope_of, with_numbers, written_out

MAX_ASPECT, SIDES = 1000, (1e-6, 1e6)
INWARD = 1e-10  # of the way to a cell's centre, where fields that are not smooth are evaluated

_AS_PUBLISHED = ("membrane_data", "source_data", "broken_norm")

_Coefficient = Annotated[Number, Field(ge=1e-12, le=1e12)]
_Index = Annotated[Number, Field(gt=1, le=100)]


class Regularity(Strict):
    """The smoothness of singular fields. It enters no solve, but only the predicted rates."""

    u: _Index | None = None
    """The number s such that u lies in every Sobolev space below Hˢ, and p in those one lower."""
    theta: _Index | None = None
    """The same for the concentration."""


class BrokenNorm(Strict):
    """A second norm for λ's error, in a discontinuous space, as the paper probably took it."""

    extra_degree: Annotated[Count, Field(le=3)] = 1
    """By how much that space's degree m exceeds the multiplier's, from 1 to 3."""
    penalty: Annotated[Number, Field(ge=20, le=1e4)] = 20.0
    """γ of its interior penalty γm/h, from 20 to 10,000."""


class ProblemCase(InputFile):
    """A manufactured problem. Without `u`, `p` and `theta`, the fields are the paper's."""

    u: Annotated[list[str], Field(max_length=3)] | None = None
    """The velocity's two or three components, or one formula that is a vector, such as
    `curl(psi)`. It must be divergence-free."""
    p: str | None = None
    """The pressure."""
    theta: str | None = None
    """The concentration."""
    viscosity: _Coefficient = 1.0
    """The dynamic viscosity μ, from 1e-12 to 1e12."""
    density: Annotated[Number, Field(ge=0, le=1e12)] = 1.0
    """The density ρ. With 0, the flow obeys Stokes's equations."""
    diffusivity: _Coefficient = 1.0
    """The salt's diffusivity D, from 1e-12 to 1e12."""
    parameters: dict[str, Number] = Field(default_factory=dict)
    """Up to 50 named numbers for the formulas, which a sweep can vary."""
    definitions: dict[str, str] = Field(default_factory=dict)
    """Up to 50 named formulas, for other formulas to use."""
    domain: list[list[Number]] | None = None
    """A box, as the two ends of each axis: `[[-0.5, 1], [-0.5, 1.5]]`. Its sides are from 1e-6 to
    1e6 long, and within a factor of 1,000 of each other."""
    mesh: UserPath | None = None
    """A gmsh file, relative to this one, with groups inlet, outlet, membrane and perhaps wall."""
    boundaries: Boundaries | None = None
    """For a mesh whose groups have other names, or only numbers: `{inflow: inlet, 13: wall}`."""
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
        refuse_any([*self._faults_of_fields(), *self._faults_of_domain()])
        if self.u and not self.mesh:
            yield from _faults_in_box(self)

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @property
    def dimension(self) -> int | None:
        """Return 2 or 3, unless only a mesh or an argument can tell."""
        return len(self.u or self.domain or ()) or None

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
        used = self._scope().used_by(self._field_keys())
        for section in ("parameters", "definitions"):
            yield from {f"{section}.{name}" for name in getattr(self, section)} - used
        yield from ("about", "regularity")

    def implausible(self) -> list[str]:
        return [*self._coefficients_by_other_names(), *self._numbers_named_like_unknowns()]

    def _coefficients_by_other_names(self) -> list[str]:
        """Warn that a name such as nu, given a value of its own, does not set the coefficient."""
        scope = self._scope()
        meant = {"mu": self.viscosity, "rho": self.density}
        meant["nu"] = self.viscosity / (self.density or 1)
        return [
            f"{key} is {value:g}, but {ALIASES[name]} is {meant[name]:g}, and that is what is "
            f"solved for; if they are to be one, write {ALIASES[name].split('/')[0]}: {name}"
            for name in meant
            if (key := scope.keys[name]) != name
            and key in scope.trees
            and (value := scope.trees[key].value) is not None
            and not math.isclose(value, meant[name], rel_tol=1e-6)
        ]

    def _numbers_named_like_unknowns(self) -> list[str]:
        """Warn where a coefficient seems to follow the concentration, and does not."""
        return [
            f"{key} is a constant, as its {name} is the number {entry} and not the unknown; a "
            f"coefficient cannot follow the unknowns, so rename that number"
            for key in ("viscosity", "density", "diffusivity")
            for name, entry in self._scope().keys.items()
            if name in UNKNOWNS
            and name in map(plain_name, re.findall(r"\w+", self._spelling.texts.get(key, "")))
        ]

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

    def _field_keys(self) -> list[str]:
        return [*(f"u.{at}" for at in range(len(self.u))), "p", "theta"] if self.u else []

    def _scope(self) -> Scope:
        return scope_of(dict(self))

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

    def _faults_of_domain(self) -> Iterator[str]:
        if self.boundaries and not self.mesh:
            yield "boundaries: has no meaning without a mesh; give one, or drop it"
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
    return validated(ProblemCase, data, source)
