"""The model that a problem's file describes, before anything is manufactured."""

from collections.abc import Iterator, Mapping

import numpy as np

from osmostudy.discretisation import flow, transport
from osmostudy.discretisation.domain import WALLS, Domain
from osmostudy.discretisation.equation import Condition, Kind, Term
from osmostudy.discretisation.fields import LEVEL, THETA
from osmostudy.discretisation.flow_conditions import Slip, Traction, Velocity
from osmostudy.discretisation.membrane import Membrane
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.scalar_conditions import DiffusiveFlux, TotalFlux, Value
from osmostudy.discretisation.variables import Law
from osmostudy.meshing.data import Boundary, is_on
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.definition.text import PHYSICS
from osmostudy.problem.solving.expressions import expression

type Factors = Mapping[str, float]
"""What continuation multiplies the viscosity and the diffusivity by, by their keys."""


class ModelBuilder:
    def __init__(self, domain: Domain, case: ProblemCase, factors: Factors | None) -> None:
        self._domain, self._case, self._factors = domain, case, factors or {}
        self._samples = Samples(case, domain.data, domain.sides)

    def model(self) -> Model:
        return Model(self._flow(), {THETA: self._salt()})

    def _flow(self) -> flow.Flow:
        viscosity, law = self._coefficient("viscosity")
        has_level = self._domain.has(Boundary.OUTLET) or self._case.depends_on("membrane_law", "p")
        return flow.Flow(
            density=self._domain.constant(self._case.density),
            viscosity=viscosity,
            viscosity_law=law,
            source=self._law("force"),
            conditions=tuple(one for one in self._flow_conditions() if one.tags),
            multipliers={} if has_level else {LEVEL: ()},
        )

    def _flow_conditions(self) -> Iterator[Condition]:
        """Yield the sides at rest last, so that they hold the corners."""
        law = self._law("membrane_law") or (lambda f: -f.theta)
        yield Membrane(self._tags(Boundary.MEMBRANE), law=law)
        yield Traction(self._tags(Boundary.OUTLET))
        yield from (Slip((tag,)) for tag in self._tags(Boundary.SYMMETRY))
        at_rest = set(self._tags(Boundary.INLET, *WALLS))
        for name in () if self._case.is_manufactured else self._case.given_sides:
            if any(part.value != 0 for part in self._trees(f"boundaries.{name}.u")):
                at_rest -= set(self._domain.sides[name])
                yield Velocity(self._domain.sides[name], self._data(f"boundaries.{name}.u"))
        yield Velocity(tuple(sorted(at_rest)))

    def _salt(self) -> transport.Transport:
        case, (diffusivity, law) = self._case, self._coefficient("diffusivity")
        source, keys = self._law("source"), ("viscosity", "diffusivity", *PHYSICS)
        is_used = any(case.depends_on(key, THETA) for key in keys)
        return transport.Transport(
            diffusivity=diffusivity,
            diffusivity_law=law,
            source=source,
            terms=(*transport.TRANSPORT, Term(Kind.GENERAL, transport.production)),
            conditions=tuple(one for one in self._salt_conditions() if one.tags),
            is_pinned=not (self._domain.has(Boundary.INLET) or case.depends_on("source", THETA)),
            initial=float(self._samples.inside[1].mean()) if is_used else 0.0,
        )

    def _salt_conditions(self) -> Iterator[Condition]:
        closed, crossed = [Boundary.MEMBRANE, Boundary.SYMMETRY], [Boundary.OUTLET]
        (closed if self._case.is_manufactured else crossed).extend(WALLS)
        yield TotalFlux(self._tags(*closed))
        yield DiffusiveFlux(self._tags(*crossed))
        if self._case.is_manufactured:
            yield Value(self._tags(Boundary.INLET))
            return
        for name in self._case.given_sides:
            if (value := self._data(f"boundaries.{name}.theta")) is not None:
                yield Value(self._domain.sides[name], value)

    def _coefficient(self, key: str) -> tuple[Expr, Law | None]:
        """Return a coefficient's typical value, and its law if it varies."""
        law, factor = self._law(key), self._domain.constant(self._factors.get(key, 1))
        typical = self._domain.constant(factor.value * self._samples.typical(key))
        return typical, law and (lambda f: factor * law(f))

    def _law(self, key: str) -> Law | None:
        if not isinstance(getattr(self._case, key), str):
            return None
        return lambda f: expression(f.domain, self._trees(key), f.unknowns)

    def _data(self, key: str) -> Expr | None:
        return expression(self._domain, self._trees(key))

    def _trees(self, key: str) -> tuple:
        return self._case.formula(key, self._domain.dimension)

    def _tags(self, *parts: int) -> tuple[int, ...]:
        tags = np.unique(self._domain.data.tags)
        return tuple(tags[is_on(tags, *parts)].tolist())
