"""The paper's exact solutions, and the problems that they solve."""

from collections.abc import Callable
from typing import NamedTuple

import ufl
from ufl import cos, div, dot, exp, grad, pi, sin

from osmostudy.physics.problem import Forcing, Problem, stress
from osmostudy.physics.water import Expr


class ExactSolution(NamedTuple):
    u: Expr
    p: Expr
    theta: Expr


def paper_solution(mesh: ufl.Mesh) -> ExactSolution:
    """The fields of the square in 2D, and of the cube in 3D."""
    position = ufl.SpatialCoordinate(mesh)
    p = sin(dot(position, position))
    if len(position) == 2:
        x, y = position
        u = [cos(pi * x) * sin(pi * y), -cos(pi * y) * sin(pi * x)]
        return ExactSolution(ufl.as_vector(u), p, exp(-x * y))
    x, y, z = position
    u = [sin(pi * z) * cos(pi * y), -cos(pi * x) * sin(pi * z), sin(pi * x) * cos(pi * y)]
    return ExactSolution(ufl.as_vector(u), p, exp(-x * y * z))


def manufactured_problem(
    mesh: ufl.Mesh, exact: ExactSolution, constant: Callable[[float], Expr]
) -> Problem:
    """With μ = ρ = D = 1, and the membrane law u·n = u_exact·n + θ_exact − θ."""
    u, p, theta = exact
    rho, mu, D = constant(1.0), constant(1.0), constant(1.0)
    sigma, total_flux = stress(mu, u, p), theta * u - D * grad(theta)
    n = ufl.FacetNormal(mesh)
    return Problem(
        density=rho,
        viscosity=mu,
        diffusivity=D,
        inlet_velocity=u,
        wall_velocity=u,
        inlet_concentration=theta,
        permeate_velocity=lambda concentration: dot(u, n) + theta - concentration,
        forcing=Forcing(
            body_force=rho * grad(u) * u - div(sigma),
            salt_source=div(total_flux),
            stress=sigma,
            diffusive_flux=-D * grad(theta),
            total_flux=total_flux,
        ),
    )
