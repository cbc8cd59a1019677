"""The model that a problem's file describes, before anything is manufactured."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import ufl

from osmostudy.discretisation.domain import WALLS, Domain
from osmostudy.discretisation.equation import Condition, Kind, Term
from osmostudy.discretisation.fields import LEVEL
from osmostudy.discretisation.flow import Flow
from osmostudy.discretisation.flow_conditions import Slip, Traction, Velocity
from osmostudy.discretisation.membrane import Membrane
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.safe_roots import with_safe_roots
from osmostudy.discretisation.scalar_conditions import DiffusiveFlux, TotalFlux, Value
from osmostudy.discretisation.transport import TRANSPORT, Transport, production
from osmostudy.discretisation.variables import Law, Variables
from osmostudy.meshing.data import Boundary, is_on
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.solving.expressions import expression

type Factors = Mapping[str, float]
"""What continuation multiplies the viscosity and the diffusivities by, under their keys."""

_LAWS = "viscosity", "diffusivity", "force", "source", "membrane_law", "flux"


class ModelBuilder:
    def __init__(self, domain: Domain, case: ProblemCase, factors: Factors | None) -> None:
        self._domain, self._case, self._factors = domain, case, factors or {}
        self._samples = Samples(case, domain.data, domain.names)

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
        law = self._law("membrane_law") if self._case.membrane_law else lambda f: -f.theta
        yield Membrane(self._tags(Boundary.MEMBRANE), law=law)

        tractions = {tags: -p * self._domain.n for tags, p in self._on_sides("p").items()}
        tractions |= self._on_sides("traction")
        yield from (Traction(tags, value) for tags, value in tractions.items())
        # Only the natural traction is well posed for any flow that thins with shear, and with exact
        # fields a plain outlet may take that one, as its data are made up anyway.
        outlets = self._tags(Boundary.OUTLET, but=tractions)
        yield Traction(outlets, is_natural=self._case.is_manufactured)

        lengths = self._on_sides("u.slip_length")
        for tag in self._tags(Boundary.SYMMETRY):  # each may be perpendicular to another axis
            yield Slip(
                (tag,), length=next((lengths[tags] for tags in lengths if tag in tags), None)
            )

        moving = {}
        for side, key in self._samples.keys_on_sides("u").items():
            if not self._case.is_manufactured and any(
                c.value != 0 for c in self._samples.trees(key)
            ):
                moving[self._domain.sides[side]] = self._formula(key)
        yield from (Velocity(tags, value) for tags, value in moving.items())
        yield Velocity(self._tags(Boundary.INLET, *WALLS, but=moving))

    def _scalar(self, name: str) -> Transport:
        case, key = self._case, self._case.key_of(name, "diffusivity")
        diffusivity, law = self._coefficient(key)
        conditions = tuple(one for one in self._scalar_conditions(name) if one.tags)
        has_a_value = any(isinstance(one, Value) for one in conditions)
        is_used = any(case.depends_on(key, name) for key in case.keys_of_kind(*_LAWS))
        return Transport(
            diffusivity=diffusivity,
            diffusivity_law=law,
            has_regions=bool(self._samples.regions_with(key)),
            source=self._source(case.key_of(name, "source")),
            terms=(*TRANSPORT, Term(Kind.GENERAL, production)),
            conditions=conditions,
            is_pinned=not (has_a_value or self._has_robin_side(name)),
            initial=self._samples.level(name) if is_used else 0.0,
        )

    def _scalar_conditions(self, name: str) -> Iterator[Condition]:
        keys, values = self._samples.keys_on_sides(f"{name}.flux"), self._on_sides(name)
        fluxes = {self._domain.sides[side]: self._law(key) for side, key in keys.items()}
        yield from (DiffusiveFlux(tags, law) for tags, law in fluxes.items())

        closed, crossed = [Boundary.MEMBRANE, Boundary.SYMMETRY], [Boundary.OUTLET]
        (closed if self._case.is_manufactured else crossed).extend([Boundary.INLET, *WALLS])
        if self._case.is_manufactured:
            values = {self._tags_with_exact_value(name, values, fluxes): None}
        yield TotalFlux(self._tags(*closed, but=[*fluxes, *values]))
        yield DiffusiveFlux(self._tags(*crossed, but=[*fluxes, *values]))
        yield from (Value(tags, value) for tags, value in values.items())

    def _tags_with_exact_value(
        self, name: str, values: Collection[tuple[int, ...]], fluxes: Collection[tuple[int, ...]]
    ) -> tuple[int, ...]:
        """Return the inlets and the sides that give a scalar. If that sets no level, the walls."""
        sides = self._case.given_sides.items()
        others = [self._domain.sides[s] for s, side in sides if str(side.u).lower() != "inlet"]
        inlets = self._tags(Boundary.INLET, but=[*fluxes, *others])
        if given := {*inlets, *(tag for tags in values for tag in tags)}:
            return tuple(sorted(given))
        return () if self._has_robin_side(name) else self._tags(Boundary.INLET, *WALLS, but=fluxes)

    def _has_robin_side(self, name: str) -> bool:
        keys = self._samples.keys_on_sides(f"{name}.flux").values()
        return any(self._case.depends_on(key, name) for key in keys)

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

    def _on_sides(self, entry: str) -> dict[tuple[int, ...], Expr]:
        """Return the data that sides give under one key, by the tags of each such side."""
        keys = self._samples.keys_on_sides(entry)
        return {self._domain.sides[side]: self._formula(key) for side, key in keys.items()}

    def _tags(self, *roles: int, but: Collection[tuple[int, ...]] = ()) -> tuple[int, ...]:
        """Return the tags of the facets that have some roles, but for those of some sides."""
        tags = np.setdiff1d(self._domain.data.tags, [tag for side in but for tag in side])
        return tuple(tags[is_on(tags, *roles)].astype(int).tolist())
