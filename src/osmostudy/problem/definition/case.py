"""A problem's file: its physics and its domain, with its exact fields or else its data."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from osmostudy.inputs.changes import with_changes, with_path
from osmostudy.inputs.validation import (
    AnyCase,
    Faults,
    InputFile,
    Number,
    UserPath,
    keys_as_text,
    refuse_any,
    validated,
)
from osmostudy.meshing.boxes import lattice
from osmostudy.problem.definition.entries import entries_of, role_in, value_at
from osmostudy.problem.definition.field_checks import errors_in_fields
from osmostudy.problem.definition.file_checks import errors_in_file, misleading_names
from osmostudy.problem.definition.parts import (
    BrokenNorm,
    Law,
    Output,
    RegionPhysics,
    Regularity,
    Scalar,
)
from osmostudy.problem.definition.scopes import (
    dimensions_of,
    errors_in_formulas,
    scope_of,
    with_numbers,
)
from osmostudy.problem.definition.side import ON_THE_FLOW, RoleOrSide, Side
from osmostudy.problem.definition.text import written_out
from osmostudy.problem.formulas.algebra import Vector
from osmostudy.problem.formulas.scope import VELOCITY, Scope
from osmostudy.problem.formulas.tree import Node, evaluate, is_smooth, unknowns_in

MAX_OUTPUTS = 20
INWARD = 1e-10  # of the way to a cell's centre, where fields that are not smooth are evaluated

_AS_PUBLISHED = ("membrane_data", "source_data", "broken_norm")
_DRIVING = ("force", "source", "membrane_law")

_Boundaries = Annotated[
    dict[str, RoleOrSide], Field(max_length=1000), BeforeValidator(keys_as_text)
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
    viscosity: Law = 1.0
    """The dynamic viscosity μ, from 1e-12 to 1e12. It may be a formula of x, y, z, the scalars,
    `shear_rate`, and the velocity with its first derivatives."""
    stress: Annotated[Literal["gradient", "symmetric"], AnyCase] = "gradient"
    """The stress σ, to which tractions, outlets and slip refer: `gradient` is the paper's μ∇u − pI,
    and `symmetric` is 2με(u) − pI."""
    density: Annotated[Number, Field(ge=0, le=1e12)] = 1.0
    """The density ρ. With 0, the flow obeys Stokes's equations."""
    diffusivity: Law = 1.0
    """The salt's diffusivity D, from 1e-12 to 1e12. It may be a formula, as the viscosity may."""
    force: str | None = None
    """A force for each volume, as a vector. It may use `u`, `u_x`, `u_y`, `u_z` and the scalars,
    their first derivatives, and `shear_rate`."""
    source: str | None = None
    """A source of salt, which may use the same."""
    membrane_law: str | None = None
    """The outward velocity u·n on the membrane, as a formula of x, y, z, the scalars and `p`. With
    exact fields it is `-theta` by default."""
    scalars: dict[str, Scalar] = Field(default_factory=dict)
    """Up to 10 further scalars beside `theta`, such as a temperature. Formulas use them by name."""
    parameters: dict[str, Number] = Field(default_factory=dict)
    """Up to 50 named numbers for the formulas, which a sweep can vary."""
    definitions: dict[str, str] = Field(default_factory=dict)
    """Up to 50 named formulas, for other formulas to use."""
    domain: list[list[Number]] | None = None
    """A box, as the two ends of each axis: `[[-0.5, 1], [-0.5, 1.5]]`. Its sides are from 1e-6 to
    1e6 long, and within a factor of 1,000 of each other."""
    mesh: UserPath | None = None
    """A gmsh file, relative to this one, whose boundary lies in named groups."""
    regions: Annotated[dict[str, RegionPhysics], BeforeValidator(keys_as_text)] = Field(
        default_factory=dict
    )
    """What differs in up to 20 groups of the mesh's cells, each by its name or number."""
    boundaries: _Boundaries | None = None
    """The role (`inlet`, `outlet`, `wall`, `membrane`, `symmetry` or `slip`, or `periodic`) or the
    conditions of each side of a box, or of each group of a mesh by its name or number."""
    initial: dict[str, str] = Field(default_factory=dict)
    """The fields from which a solve [starts](stability.md#where-a-solve-starts), which choose among
    several solutions: any of `u`, `theta` and the further scalars, as formulas of x, y and z."""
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
        refuse_any(errors_in_file(self.model_dump(), self.scope()))
        refuse_any(self._idle_options())
        if self.u and not self.mesh:
            yield from _errors_in_box(self)

    def _idle_options(self) -> Iterator[str]:
        """Yield the options for exact fields that cannot take effect."""
        changed = self.model_dump(include={*_AS_PUBLISHED, "regularity"}, exclude_defaults=True)
        if not self.is_manufactured:
            yield from (f"{key}: is for a problem with exact fields; drop it" for key in changed)
        elif "membrane_data" in changed and (
            self.membrane_law or (self.boundaries and not self.mesh)
        ):
            yield "membrane_data: p1 is for the paper's law and boundaries; drop it"

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @property
    def dimension(self) -> int | None:
        """Return 2 or 3, unless only a mesh or an argument can tell."""
        if stated := len(self.u or self.domain or ()):
            return stated
        only, *others = dimensions_of(self.model_dump())
        return None if others else only

    def box(self, dimension: int) -> list[list[float]]:
        return self.domain or [[0, 1]] * dimension

    @property
    def is_manufactured(self) -> bool:
        """Tell whether it has exact fields, its own or the paper's."""
        has_sides = self.given_sides or (self.boundaries and not self.mesh)
        return bool(self.u) or not (has_sides or self.scalars or self.keys_of_kind(*_DRIVING))

    @property
    def is_the_papers(self) -> bool:
        """Tell whether it is the paper's problem, however its data enter and λ is measured."""
        return set(self.model_dump(exclude_defaults=True)) <= set(_AS_PUBLISHED)

    @property
    def has_own_physics(self) -> bool:
        """Tell whether its equations differ from the paper's by more than constant factors."""
        has_laws = isinstance(self.viscosity, str) or isinstance(self.diffusivity, str)
        return bool(has_laws or self.scalars or self.regions or self.keys_of_kind(*_DRIVING))

    @property
    def scalar_names(self) -> tuple[str, ...]:
        """Return `theta`, and then the names of the further scalars."""
        return ("theta", *self.scalars)

    @property
    def given_sides(self) -> dict[str, Side]:
        """Return the entries of `boundaries` that are mappings, and not just a role."""
        return {
            name: side for name, side in (self.boundaries or {}).items() if isinstance(side, Side)
        }

    @property
    def roles(self) -> dict[str, str]:
        """Return the role of each entry of `boundaries`. The word `slip` becomes `symmetry`."""
        words = {
            name: side if isinstance(side, str) else self._role_of(side)
            for name, side in (self.boundaries or {}).items()
        }
        return {name: "symmetry" if word == "slip" else word for name, word in words.items()}

    def _role_of(self, side: Side) -> str:
        """Return the role whose checks a side gets. An `inlet` is a wall that gives some scalar."""
        entries = side.model_dump()
        for key, meaning in ON_THE_FLOW.items():
            if meaning.role != "wall" and value_at(entries, key) is not None:
                return meaning.role
        gives_a_value = any(isinstance(side.of_scalar(name), str) for name in self.scalar_names)
        return role_in(side.u, self.definitions) or ("inlet" if gives_a_value else "wall")

    def key_of_viscosity_jumps(self) -> str | None:
        """Return the key of a viscosity that jumps between cells: a region's, or the velocity's."""
        used = {leaf.split(",")[0] for leaf in unknowns_in(*self.scope().components("viscosity"))}
        keys = (key for key in self.keys_of_kind("viscosity") if key != "viscosity")
        return "viscosity" if used & set(VELOCITY) else next(keys, None)

    def key_for_symmetric_form(self) -> str | None:
        """Return the key for whose sake the viscous term must hold the symmetric gradient."""
        return "stress" if self.stress == "symmetric" else self.key_of_viscosity_jumps()

    def key_of(self, scalar: str, what: Literal["diffusivity", "source", "exact"]) -> str:
        """Return the dotted key of a scalar's diffusivity, of its source or of its exact field."""
        if scalar != "theta":
            return f"scalars.{scalar}.{what}"
        return "theta" if what == "exact" else what

    def keys_of_kind(self, *kinds: str) -> list[str]:
        """Return the dotted keys of all entries of some kinds, such as every region's `force`."""
        return [entry.key for entry in entries_of(self.model_dump()) if entry.kind in kinds]

    def formula(self, key: str, dimension: int) -> Vector:
        """Return the trees of the entry with a dotted key: one for a number, and none if absent."""
        return self.scope(dimension).components(key)

    def depends_on(self, key: str, name: str) -> bool:
        """Tell whether an entry's formula uses an unknown."""
        return name in unknowns_in(*self.scope().components(key))

    def errors_in(self, dimension: int) -> list[str]:
        """Return what keeps its formulas from a mesh of that dimension."""
        return errors_in_formulas(self.model_dump(), dimension)

    def idle_keys(self) -> Iterator[str]:
        scope, named = self.scope(), ("parameters.", "definitions.")
        used = scope.used_by(key for key in scope.values if not key.startswith(named))
        for section in ("parameters", "definitions"):
            yield from {f"{section}.{name}" for name in getattr(self, section)} - used
        yield from ("about", "regularity")

    def deepest_formula(self) -> str:
        """Return the key of the formula that nests deepest, the definitions apart."""
        scope = self.scope()
        keys = [key for key in scope.values if not key.startswith("definitions")]
        return max(keys, key=lambda key: max(tree.depth for tree in scope.components(key)))

    def typed_out(self, dimension: int) -> "ProblemCase":
        """Return a case whose formulas are these fields: the paper's, if it has none."""
        return self if self.u else _PAPER[dimension]

    def trees(self) -> dict[str, Node]:
        """Return the exact fields: `u.0` and so on, `p`, and then each scalar by its name."""
        if not self.u:
            return {}
        scope, flow = self.scope(), [*(f"u.{at}" for at in range(len(self.u))), "p"]
        keys = {key: key for key in flow} | {s: self.key_of(s, "exact") for s in self.scalar_names}
        return {name: scope.components(key)[0] for name, key in keys.items()}

    @property
    def is_smooth(self) -> bool:
        return is_smooth(*self.trees().values())

    def values(self, places: NDArray) -> dict[str, NDArray]:
        """Evaluate the exact u, p and scalars by component. `places` has a row for each axis."""
        d = len(places)
        trees = self.typed_out(d).trees()
        found = np.array([values + 0 * places[0] for values in evaluate([*trees.values()], places)])
        return {"u": found[:d], **dict(zip(list(trees)[d:], found[d:, None], strict=True))}

    def scope(self, dimension: int | None = None) -> Scope:
        """Return all its formulas as parsed, by default in the first dimension that suits them."""
        return _scope_of_case(self, dimension)


@lru_cache(maxsize=64)  # a solve asks for each of its formulas by itself
def _scope_of_case(case: ProblemCase, dimension: int | None) -> Scope:
    return scope_of(case.model_dump(), dimension)


@lru_cache(maxsize=64)  # each job that holds a case checks it again
def _errors_in_box(case: ProblemCase) -> list[str]:
    return list(errors_in_fields(case.trees(), *lattice(case.box(case.dimension or 2), 4)))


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
    has_outputs = bool(data.get("outputs"))
    data, source = with_changes(data, path, changes)
    errors = Faults()
    if mesh:
        data = data | {"mesh": mesh}
    elif data.get("mesh") is not None:
        if data.get("domain") is not None:
            errors.add(f"{source}: mesh: takes the place of domain; keep one of the two")
        data = with_path(data, "mesh", path, source, errors)
    errors.report()
    case = validated(ProblemCase, data, source)
    misleading = misleading_names(case.model_dump(), case.scope(), case._spelling.texts)
    errors.add(*(f"{source}: {error}" for error in misleading))
    if has_outputs and case.is_manufactured and not case.u:
        errors.add(
            f"{source}: has outputs, but neither exact fields nor data under boundaries; give the "
            "sides their data, or write force: [0, 0] for a fluid that only a scheme's terms "
            "drive. For the paper's fields, copy them from config/problems/paper-square.yaml"
        )
    errors.report()
    return case
