"""The model that a problem's file describes, before anything is manufactured."""

from collections.abc import Collection, Iterator, Mapping
from types import ModuleType

import numpy as np
import ufl

from osmostudy.discretisation import flow_conditions, scalar_conditions
from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.domain import WALLS
from osmostudy.discretisation.equation import Condition
from osmostudy.discretisation.fields import LEVEL
from osmostudy.discretisation.flow import Flow
from osmostudy.discretisation.flow_conditions import Slip, Traction, Velocity
from osmostudy.discretisation.membrane import Membrane
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.safe_roots import with_safe_roots
from osmostudy.discretisation.scalar_conditions import DiffusiveFlux, Impermeable, TotalFlux, Value
from osmostudy.discretisation.transport import Transport
from osmostudy.discretisation.variables import Law, Variables
from osmostudy.meshing.data import Boundary, is_on
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.entries import LAWS
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.definition.side import ON_THE_FLOW, SideKey, on_the_scalar
from osmostudy.problem.definition.solvability import has_robin_side
from osmostudy.problem.solving.expressions import expression

type Scalings = Mapping[str, float]
"""What continuation multiplies the viscosity and the diffusivities by, under their keys."""


class ModelBuilder:
    def __init__(self, where: Discretisation, case: ProblemCase, factors: Scalings | None) -> None:
        self._domain, self._case, self._factors = where.domain, case, factors or {}
        self._samples = Samples(case, where.domain.data, where.domain.names)
        self._needs_background = not (case.is_manufactured or where.scheme.u.is_hdiv)

    def model(self) -> Model:
        return Model(self._flow(), {name: self._scalar(name) for name in self._case.scalar_names})

    def _flow(self) -> Flow:
        case, (viscosity, law) = self._case, self._coefficient("viscosity")
        has_level = self._domain.has(Boundary.OUTLET) or case.depends_on("membrane_law", "p")
        return Flow(
            density=self._domain.constant(case.density),
            viscosity=viscosity,
            viscosity_law=law,
            is_viscosity_continuous=not case.key_of_viscosity_jumps(),
            is_stress_symmetric=case.stress == "symmetric",
            has_regions=bool(self._samples.regions_with("viscosity")),
            source=self._source("force"),
            conditions=tuple(one for one in self._flow_conditions() if one.tags),
            multipliers={} if has_level else {LEVEL: ()},
        )

    def _flow_conditions(self) -> Iterator[Condition]:
        """Yield the sides at rest last, so that they hold the corners."""
        stated = self._stated(ON_THE_FLOW, flow_conditions)
        taken = [condition.tags for condition in stated]
        law = self._law("membrane_law") if self._case.membrane_law else lambda f: -f.theta
        yield Membrane(self._tags(Boundary.MEMBRANE, without=taken), law=law)
        # Only the natural traction is well posed for any flow that thins with shear, and with exact
        # fields a plain outlet may take that one, as its data are manufactured anyway.
        outlets = self._tags(Boundary.OUTLET, without=taken)
        yield Traction(outlets, is_natural=self._case.is_manufactured)
        yield from stated
        yield from (Slip((tag,)) for tag in self._tags(Boundary.SYMMETRY, without=taken))
        yield Velocity(self._tags(Boundary.INLET, *WALLS, without=taken))

    def _stated(self, keys: Mapping[str, SideKey], module: ModuleType) -> list[Condition]:
        """Build the conditions that sides state under some keys, one for each of a side's tags."""
        conditions = []
        for entry, meaning in keys.items():
            for side, key in self._samples.keys_on_sides(entry).items():
                if entry == "u" and all(part.value == 0 for part in self._samples.trees(key)):
                    continue  # which is a plain wall
                data = self._law(key) if meaning.kind == "flux" else self._formula(key)
                build = getattr(module, meaning.condition)
                conditions += [build((tag,), data) for tag in self._domain.sides[side]]
        return conditions

    def _scalar(self, name: str) -> Transport:
        case, key = self._case, self._case.key_of(name, "diffusivity")
        diffusivity, law = self._coefficient(key)
        conditions = tuple(one for one in self._scalar_conditions(name) if one.tags)
        has_a_value = any(isinstance(one, Value) for one in conditions)
        is_used = any(case.depends_on(key, name) for key in case.keys_of_kind(*LAWS))
        level = self._samples.level(name) if is_used or self._needs_background else 0.0
        return Transport(
            diffusivity=diffusivity,
            diffusivity_law=law,
            has_regions=bool(self._samples.regions_with(key)),
            source=self._source(case.key_of(name, "source")),
            conditions=conditions,
            is_pinned=not (has_a_value or has_robin_side(self._samples, name)),
            initial=level if is_used else 0.0,
            background=self._domain.constant(level) if self._needs_background else None,
        )

    def _scalar_conditions(self, name: str) -> Iterator[Condition]:
        stated = self._stated(on_the_scalar(name), scalar_conditions)
        closed, crossed, walls = [Boundary.MEMBRANE], [Boundary.OUTLET], [Boundary.SYMMETRY, *WALLS]
        if self._case.is_manufactured:  # whose exact flow may cross any side
            closed, walls = [*closed, *walls, Boundary.INLET], []
            stated.append(Value(self._tags_with_exact_value(name, stated)))
        else:
            crossed.append(Boundary.INLET)
        taken = [condition.tags for condition in stated]
        yield TotalFlux(self._tags(*closed, without=taken))
        yield DiffusiveFlux(self._tags(*crossed, without=taken))
        yield Impermeable(self._tags(*walls, without=taken))
        yield from stated

    def _tags_with_exact_value(self, name: str, stated: list[Condition]) -> tuple[int, ...]:
        """Return the sides that are called inlets; or the walls, if nothing else sets the level."""
        taken, sides = [condition.tags for condition in stated], self._case.given_sides.items()
        with_data = [self._domain.sides[s] for s, side in sides if str(side.u).lower() != "inlet"]
        inlets = self._tags(Boundary.INLET, without=[*taken, *with_data])
        has_a_value = any(isinstance(condition, Value) for condition in stated)
        if inlets or has_a_value or has_robin_side(self._samples, name):
            return inlets
        return self._tags(Boundary.INLET, *WALLS, without=taken)

    def _coefficient(self, key: str) -> tuple[Expr, Law | None]:
        """Return a coefficient's typical value, and its law if it varies or regions set it."""
        factor, regions = self._factors.get(key, 1), self._samples.regions_with(key)
        typical = self._domain.constant(factor * self._samples.typical(key))

        def law(f: Variables) -> Expr:
            value = self._formula(key, f)
            for region in regions:
                value = self._within(region, self._formula(f"regions.{region}.{key}", f), value)
            return self._domain.constant(factor) * value

        return typical, law if regions or self._samples.trees(key)[0].value is None else None

    def _source(self, key: str) -> Law | None:
        """Return a force or a source, to which those of the regions are added."""

        def law(f: Variables) -> Expr:
            parts = [self._formula(key, f)] if self._samples.trees(key) else []
            for region in self._samples.regions_with(key):
                added = self._formula(f"regions.{region}.{key}", f)
                parts.append(self._within(region, added, 0 * added))
            return sum(parts[1:], parts[0])

        return law if self._samples.keys_everywhere(key) else None

    def _within(self, region: str, inside: Expr, outside: Expr) -> Expr:
        return ufl.conditional(ufl.gt(self._domain.indicator(region), 0.5), inside, outside)

    def _law(self, key: str) -> Law:
        return lambda f: self._formula(key, f)

    def _formula(self, key: str, f: Variables | None = None) -> Expr:
        """Return an entry in UFL. A law's roots are kept off zero, as it will be differentiated."""
        value = expression(self._domain, self._samples.trees(key), f.unknowns if f else None)
        return with_safe_roots(value) if f else value

    def _tags(self, *roles: int, without: Collection[tuple[int, ...]] = ()) -> tuple[int, ...]:
        """Return the tags of the facets that have some roles, except those of some sides."""
        tags = np.setdiff1d(self._domain.data.tags, [tag for side in without for tag in side])
        return tuple(tags[is_on(tags, *roles)].astype(int).tolist())
