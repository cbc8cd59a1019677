"""The terms that a periodic cell appends to the flow and to the salt."""

import ufl
from ufl import div, dot, grad

from osmostudy.discretisation.flow import convection_measure
from osmostudy.discretisation.variables import Variables
from osmostudy.physics.water import Expr

DRIVE = "mean pressure gradient"
"""The name of the unknown vector G along the first axes, which drives the flow."""


def drive(f: Variables) -> ufl.Form:
    """(G, v) + (H, u), for the drive G and its test function H."""
    return _along(f, f.unknowns[DRIVE], f.v) + _along(f, f.tests[DRIVE], f.u)


def mean_velocity(mean: Expr, f: Variables) -> ufl.Form:
    """−(H, U), which with `drive` gives the velocity the mean U."""
    return -_along(f, f.tests[DRIVE], mean)


def _along(f: Variables, constant: Expr, u: Expr) -> ufl.Form:
    dx = f.domain.dx(f.scheme.u.degree + f.domain.dimension)
    return sum(constant[i] * u[i] for i in range(len(constant))) * dx


def grad_div(gamma: Expr, f: Variables) -> ufl.Form:
    """ργ(div u, div v). γ, a velocity times a length, holds a continuous u nearer to div u = 0."""
    return f.density * gamma * div(f.u) * div(f.v) * convection_measure(f)


def mean_gradient(sigma: Expr, f: Variables) -> ufl.Form:
    """(u·σ, τ) + D(σ, ∇τ): the transport of θ's linear part, whose gradient is σ."""
    dx = f.domain.dx(f.scheme.u.degree + f.scheme.theta.degree + f.domain.dimension - 1)
    return (dot(f.u, sigma) * f.tau + f.diffusivity * dot(sigma, grad(f.tau))) * dx
