"""The terms of the Navier–Stokes equations. Gradients are cell-wise."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import ufl
from ufl import avg, div, dot, grad, inner, jump

from osmostudy.discretisation.domain import WALLS
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.variables import Variables
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import normal_stress
from osmostudy.physics.water import Expr


def viscous(s: Setting, u: Expr, v: Expr) -> ufl.Form:
    """μ(∇u, ∇v), with any interior penalty. It treats each component alike."""
    form = viscous_in_cells(s, u, v)
    return form + interior_penalty(s, u, v) if s.scheme.interior_penalty else form


def viscous_in_cells(s: Setting, u: Expr, v: Expr) -> ufl.Form:
    """μ(∇u, ∇v)."""
    return s.problem.viscosity * inner(grad(u), grad(v)) * s.domain.dx()


def incompressibility(f: Variables) -> ufl.Form:
    """−(p, div v) − (q, div u)."""
    return -f.p * div(f.v) * f.dx - f.q * div(f.u) * f.dx


def mean_pressure(f: Variables) -> ufl.Form:
    """(c, q) + (p, d), for the constant c and its test function d."""
    return f.unknowns.level * f.q * f.dx + f.p * f.tests.level * f.dx


def interior_penalty(s: Setting, u: Expr, v: Expr) -> ufl.Form:
    """−μ<{∇u}n, [v]> − μ<{∇v}n, [u]> + μ(α/h)<[u], [v]> on interior facets."""
    mu, n, k = s.facet_viscosity, s.domain.n("+"), s.velocity_degree
    consistency = dot(avg(grad(u)) * n, jump(v)) + dot(avg(grad(v)) * n, jump(u))
    penalty = s.interior_penalty * dot(jump(u), jump(v))
    return penalty * s.domain.dS(s.jump_degree(2 * k)) - mu * consistency * s.domain.dS(2 * k - 1)


class WeakVelocity(NamedTuple):
    """Some boundaries on which Nitsche's method sets a part of the velocity."""

    parts: tuple[int, ...]
    project: Callable[[Expr], Expr]
    given: Expr | None


def weak_velocities(s: Setting) -> Iterator[WeakVelocity]:
    """Yield all walls under interior penalty, and else a membrane that follows no axis."""
    n, problem = s.domain.n, s.problem
    if s.scheme.interior_penalty and problem.sides:
        yield from (WeakVelocity(side.tags, lambda w: w, side.velocity) for side in problem.sides)
    elif s.scheme.interior_penalty:
        yield WeakVelocity(WALLS, lambda w: w, problem.wall_velocity)
        if not problem.free_inlet_shear:
            yield WeakVelocity((Boundary.INLET,), lambda w: w, problem.inlet_velocity)
    if s.scheme.membrane_nitsche == "whole":
        yield WeakVelocity((Boundary.MEMBRANE,), lambda w: w, problem.wall_velocity)
    elif s.scheme.interior_penalty or s.domain.normal_axis(Boundary.MEMBRANE) is None:
        yield WeakVelocity((Boundary.MEMBRANE,), lambda w: w - dot(w, n) * n, problem.wall_velocity)


def _nitsche_test(s: Setting, where: WeakVelocity, v: Expr) -> Expr:
    """Return the test function. The upwind flux adds ρ|u_given·n| where fluid enters."""
    n, penalty = s.domain.n, s.boundary_penalty
    if s.scheme.upwind_inflow and where.given is not None:
        penalty += s.problem.density * ufl.max_value(-dot(where.given, n), 0)
    return penalty * v - s.problem.viscosity * grad(v) * n


def nitsche(s: Setting, where: WeakVelocity, u: Expr, v: Expr) -> ufl.Form:
    """−μ<∇u n, Πv> + <Πu, μ(α/h)v − μ∇v n>, where Π takes the part that is set."""
    consistency = s.problem.viscosity * dot(grad(u) * s.domain.n, where.project(v))
    ds = s.domain.ds(*where.parts, degree=s.jump_degree(None))
    return (dot(where.project(u), _nitsche_test(s, where, v)) - consistency) * ds


def nitsche_load(s: Setting, where: WeakVelocity, v: Expr) -> ufl.Form:
    """<Πu_given, μ(α/h)v − μ∇v n>."""
    ds = s.domain.ds(*where.parts, degree=s.jump_degree(s.data_degree))
    return dot(where.project(where.given), _nitsche_test(s, where, v)) * ds


def symmetry(f: Variables) -> ufl.Form:
    """−<σ(u,p)n·n, v·n> + <u·n, μ(α/h)v·n − σ(v,q)n·n>: no flow through a mirror, and no shear."""
    s, n = f.setting, f.n
    mu, ds = s.problem.viscosity, s.domain.ds(Boundary.SYMMETRY)
    test = s.boundary_penalty * dot(f.v, n) - normal_stress(mu, f.v, f.q, n)
    return (dot(f.u, n) * test - normal_stress(mu, f.u, f.p, n) * dot(f.v, n)) * ds


def viscosity_gradient(f: Variables) -> ufl.Form:
    """−(∇uᵀ∇μ, v), which makes the viscous force div(μ(∇u + ∇uᵀ)) where div u = 0."""
    return -dot(grad(f.u).T * grad(f.viscosity), f.v) * f.dx


def body_force(f: Variables) -> ufl.Form:
    """−(f(u, θ), v)."""
    assert f.setting.problem.force
    return -dot(f.setting.problem.force(f.u, f.theta), f.v) * f.dx


def varying_viscosity(s: Setting, excess: Expr, u: Expr, v: Expr) -> ufl.Form:
    """(τ, ∇v) for τ = m(∇u + ∇uᵀ), where m is the viscosity's excess, with its facet terms.

    The outlet keeps μ∇u n − pn = 0, which Poiseuille's flow satisfies.
    """
    domain, n, degree = s.domain, s.domain.n, 3 * s.velocity_degree - 1
    tau = excess * (grad(u) + grad(u).T)
    form = inner(tau, grad(v)) * domain.dx(degree + s.bubble_excess)
    form -= excess * dot(grad(u).T * n, v) * domain.ds(Boundary.OUTLET, degree=degree)
    for where in weak_velocities(s):
        form -= dot(tau * n, where.project(v)) * domain.ds(*where.parts, degree=degree)
    if s.scheme.interior_penalty:
        form -= dot(avg(tau) * n("+"), jump(v)) * domain.dS(2 * s.velocity_degree)
    return form


def storage(s: Setting, rate: Expr, v: Expr) -> ufl.Form:
    """ρ(∂u/∂t, v)."""
    dx = s.domain.dx(2 * (s.velocity_degree + s.bubble_excess))
    return s.problem.density * dot(rate, v) * dx


def convection(s: Setting, w: Expr, u: Expr, v: Expr) -> ufl.Form:
    """ρ((w·∇)u, v)."""
    dx = s.domain.dx(3 * s.velocity_degree - 1 + s.bubble_excess)
    return s.problem.density * dot(grad(u) * w, v) * dx


def upwind_flux(s: Setting, w: Expr, u: Expr, v: Expr) -> ufl.Form:
    """ρ<−(w·n)[u]·{v} + ½|w·n|[u]·[v]> on interior facets.

    It vanishes for smooth u under any quadrature, so the penalty's rule is enough.
    """
    wn = dot(avg(w), s.domain.n("+"))
    flux = dot(jump(u), abs(wn) / 2 * jump(v) - wn * avg(v))
    return s.problem.density * flux * s.domain.dS(2 * s.velocity_degree)


def grad_div(f: Variables) -> ufl.Form:
    """ργ(div u, div v), by convection's rule so that the two share a loop."""
    s = f.setting
    dx = f.dx(degree=3 * s.velocity_degree - 1 + s.bubble_excess)
    return f.density * s.grad_div * div(f.u) * div(f.v) * dx


def along_periods(s: Setting, drive: Expr, u: Expr) -> ufl.Form:
    """(G, u), for a constant vector G along the first axes."""
    dx = s.domain.dx(s.velocity_degree + s.domain.dimension)
    return sum(drive[i] * u[i] for i in range(len(drive))) * dx


def momentum_load(s: Setting, f: Expr, sigma: Expr, v: Expr) -> ufl.Form:
    """(f, v) + <σn, v> on the outlet."""
    dx = s.domain.dx(s.data_degree + s.bubble_excess)
    outlet = s.domain.ds(Boundary.OUTLET, degree=s.data_degree)
    return dot(f, v) * dx + dot(sigma * s.domain.n, v) * outlet
