"""What a problem's model gains where convection dominates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import ufl

from osmostudy.discretisation.equation import Condition, Kind, Term
from osmostudy.discretisation.fields import U
from osmostudy.discretisation.flow_conditions import Traction
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.scalar_conditions import DiffusiveFlux, TotalFlux, Value, WeakValue
from osmostudy.discretisation.variables import Variables
from osmostudy.meshing.data import Boundary, is_on
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.samples import Samples

_DOMINANT = 2  # a Péclet or a Reynolds number, of the flow that crosses a side the wrong way
# The sign of the u·n that each natural condition does not bound.
_UNBOUNDED: dict[type, int] = {TotalFlux: 1, DiffusiveFlux: -1, Traction: -1}


def with_supg(model: Model) -> Model:
    """Stabilise every scalar. Its values hold weakly, or a layer at an outflow would overshoot."""

    def stabilised(name: str, equation: Any) -> Any:
        if name == U:
            return equation
        weak = (
            WeakValue(c.tags, c.value) if isinstance(c, Value) else c for c in equation.conditions
        )
        return replace(equation.with_supg(for_any_law=True), conditions=tuple(weak))

    return model.changed(stabilised)


@dataclass(frozen=True)
class Upwind(Condition):
    """<w(x − x₀), y> for an unknown x, its exact field x₀ and its test function y.

    With w = |u·n| where the flow crosses the wrong way, it turns a scalar's total flux into its
    diffusive flux or the reverse, and bounds the energy that enters through an outlet.
    """

    name: str
    weight: Expr
    exact: Expr

    def terms(self, f: Variables) -> Iterator[Term]:
        ds, w, name = self.ds(f, f.discretisation.data_degree), self.weight, self.name
        yield Term(Kind.LINEAR, lambda f: w * ufl.inner(f.unknowns[name], f.tests[name]) * ds)
        yield Term(Kind.LOAD, lambda f: -w * ufl.inner(self.exact, f.tests[name]) * ds)

    def manufactured(self, exact: Variables) -> Self:
        return self

    def indicator(self, f: Variables, h: Expr) -> Expr:
        return 0 * h  # the side's own condition has the misfit


def with_upwinded_sides(model: Model, exact: Variables, samples: Samples) -> Model:
    """Upwind the sides that the user has not named, if a strong exact flow does not suit them."""
    case, sides = samples.case, samples.names.sides
    is_users_mesh = any(map(str.isdecimal, sides))  # whose groups have named every side
    if not case.u or is_users_mesh:
        return model
    named = {tag for name in case.roles for tag in sides.get(name, ())}
    if case.membrane_law:
        named |= set(samples.mesh.tags[is_on(samples.mesh.tags, Boundary.MEMBRANE)].tolist())
    length = np.ptp(samples.mesh.points, axis=0).max()

    def suited(name: str, equation: Any) -> Any:
        carried = equation.density if name == U else 1.0
        diffusivity = equation.viscosity if name == U else equation.diffusivity
        added = []
        for condition in equation.conditions:
            sign, tags = _UNBOUNDED.get(type(condition)), tuple(sorted(set(condition.tags) - named))
            if not (sign and tags):
                continue
            points = samples.on(*tags)
            speed = np.max(sign * (case.values(points.places.T)["u"] * points.normals).sum(axis=0))
            if float(carried) * speed * length > _DOMINANT * float(diffusivity):
                weight = carried * ufl.max_value(sign * ufl.dot(exact.u, exact.n), 0)
                added.append(Upwind(tags, name, weight, exact.unknowns[name]))
        return replace(equation, conditions=(*equation.conditions, *added))

    return model.changed(suited)
