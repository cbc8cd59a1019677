"""The Navier–Stokes equations and their terms. Gradients are taken within each cell."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import ufl
from ufl import avg, div, dot, grad, inner, jump

from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.equation import EMPTY, Equation, Kind, Term
from osmostudy.discretisation.fields import LEVEL
from osmostudy.discretisation.variables import Law, Variables
from osmostudy.physics.water import Expr


def viscous(f: Variables) -> ufl.Form:
    """(μ∇u, ∇v). Here and in all other terms, the symmetric form has μ(∇u + ∇uᵀ) for μ∇u."""
    return inner(f.viscous_stress(f.u), grad(f.v)) * f.dx


def interior_penalty(f: Variables) -> ufl.Form:
    """−<{μ∇u}n, [v]> − <{μ∇v}n, [u]> + {μ}(α/h)<[u], [v]> on interior facets."""
    if not f.scheme.interior_penalty:
        return EMPTY
    d, u, v, k = f.discretisation, f.u, f.v, f.scheme.u.degree
    of_u, of_v = (avg(f.viscous_stress(w)) * f.n("+") for w in (u, v))
    penalty = avg(f.penalty_viscosity) * d.interior_penalty * dot(jump(u), jump(v))
    consistency = dot(of_u, jump(v)) + dot(of_v, jump(u))
    return penalty * f.domain.dS(d.jump_degree(2 * k)) - consistency * f.domain.dS(2 * k - 1)


def incompressibility(f: Variables) -> ufl.Form:
    """−(p, div v) − (q, div u)."""
    return -f.p * div(f.v) * f.dx - f.q * div(f.u) * f.dx


def convection(f: Variables) -> ufl.Form:
    """ρ((w·∇)u, v), for the wind w."""
    return f.density * dot(grad(f.u) * _wind(f), f.v) * convection_measure(f)


def convection_measure(f: Variables) -> ufl.Measure:
    """Return the measure with convection's rule. Terms that share a rule share a loop."""
    return f.domain.dx(3 * f.scheme.u.degree - 1 + f.discretisation.bubble_excess)


def upwind_flux(f: Variables) -> ufl.Form:
    """ρ<−(w·n)[u]·{v} + ½|w·n|[u]·[v]> on interior facets.

    It vanishes for smooth u under any quadrature, so the penalty's rule is enough.
    """
    if not f.scheme.interior_penalty:
        return EMPTY
    wn = dot(avg(_wind(f)), f.n("+"))
    flux = dot(jump(f.u), abs(wn) / 2 * jump(f.v) - wn * avg(f.v))
    return f.density * flux * f.domain.dS(2 * f.scheme.u.degree)


def _wind(f: Variables) -> Expr:
    return f.u if f.wind is None else f.wind


def inertia(f: Variables, rate: Expr) -> ufl.Form:
    """ρ(∂u/∂t, v)."""
    degree = 2 * (f.scheme.u.degree + f.discretisation.bubble_excess)
    return f.density * dot(rate, f.v) * f.domain.dx(degree)


def mean_pressure(f: Variables) -> ufl.Form:
    """(c, q) + (p, d), for the number c and its test function d. It gives p the mean zero."""
    if LEVEL not in f.flow.multipliers:
        return EMPTY
    return f.unknowns[LEVEL] * f.q * f.dx + f.p * f.tests[LEVEL] * f.dx


def body_force(f: Variables) -> ufl.Form:
    """−(f, v), for a force that may depend on the unknowns."""
    return -dot(f.flow.source(f), f.v) * f.dx if f.flow.source else EMPTY


def viscosity_gradient(f: Variables) -> ufl.Form:
    """−(∇uᵀ∇μ, v), which makes the viscous force div(μ(∇u + ∇uᵀ)) where div u = 0."""
    if f.flow.has_symmetric_form or not f.flow.viscosity_law:
        return EMPTY
    return -dot(grad(f.u).T * grad(f.viscosity), f.v) * f.dx


NAVIER_STOKES = (
    Term(Kind.LINEAR, incompressibility),
    Term(Kind.LINEAR, viscous, is_componentwise=True),
    Term(Kind.LINEAR, interior_penalty, is_componentwise=True),
    Term(Kind.NONLINEAR, convection),
    Term(Kind.NONLINEAR, upwind_flux, is_componentwise=True),
    Term(Kind.LINEAR, mean_pressure),
    Term(Kind.GENERAL, body_force),
    Term(Kind.STRESS, viscosity_gradient),
)


@dataclass(frozen=True, kw_only=True)
class Flow(Equation):
    """ρ(u·∇)u − div(μ(∇u + ∇uᵀ) − pI) = f and div u = 0."""

    density: Expr
    viscosity: Expr
    """A `fem.Constant`. If there is a law, it is a typical value, which scales the equations."""
    viscosity_law: Law | None = None
    is_viscosity_continuous: bool = True
    """False if the law depends on the velocity or on a region, and so jumps between cells."""
    is_stress_symmetric: bool = False
    """Whether a traction is (μ(∇u + ∇uᵀ) − pI)n, and not the paper's (μ∇u − pI)n."""
    has_curved_slip: bool | None = None
    """Whether a curved slip wall needs the symmetric form. With None, the mesh decides that."""
    multipliers: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """The shape of each further unknown that is the same everywhere, by its name."""
    terms: tuple[Term, ...] = NAVIER_STOKES
    mass: Callable[[Variables, Expr], ufl.Form] = inertia

    @property
    def has_symmetric_form(self) -> bool:
        """Tell whether the terms hold μ(∇u + ∇uᵀ). With μ∇u they need the viscosity's gradient."""
        is_called_for = self.is_stress_symmetric or not self.is_viscosity_continuous
        return is_called_for or bool(self.has_curved_slip)

    def on(self, discretisation: Discretisation) -> Self:
        """Return the flow in the form that its boundary conditions need on that mesh."""
        if self.has_curved_slip is not None or not discretisation.domain.is_curved:
            return self
        needs = (condition.needs_symmetric_form(discretisation) for condition in self.conditions)
        return replace(self, has_curved_slip=any(needs))

    def simplest(self) -> Self:
        """Return the flow with its constant viscosity and μ∇u, which is assembled fastest."""
        constant = replace(self, viscosity_law=None, is_viscosity_continuous=True)
        return replace(constant, is_stress_symmetric=False, has_curved_slip=False)

    def flux(self, f: Variables) -> Expr:
        return -f.stress

    def left_side(self, f: Variables) -> Expr:
        momentum = f.density * grad(f.u) * f.u - div(f.stress)
        if f.flow.has_symmetric_form or not self.viscosity_law:
            return momentum
        return momentum - grad(f.u).T * grad(f.viscosity)
