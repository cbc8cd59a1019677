"""Exact solutions, the paper's or the user's, and the problems that they solve."""

from typing import NamedTuple

import ufl
from ufl import cos, div, dot, exp, grad, pi, sin

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.essential import interpolated
from osmostudy.discretisation.spaces import function_space
from osmostudy.paper.formulas import COORDINATES, FUNCTIONS, evaluate
from osmostudy.paper.problem_file import ProblemCase
from osmostudy.physics.problem import Forcing, Problem, stress
from osmostudy.physics.water import Expr

_FUNCTIONS = {name: getattr(ufl, "ln" if name == "log" else name) for name in FUNCTIONS}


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


def exact_solution(domain: Domain, case: ProblemCase) -> ExactSolution:
    """Numbers become constants, so that problems that differ only in those share their code."""
    if not case.u:
        return paper_solution(domain.mesh)
    names = case.numbers | dict(zip(COORDINATES, ufl.SpatialCoordinate(domain.mesh), strict=False))
    *u, p, theta = (
        evaluate(tree, names, _FUNCTIONS, domain.constant) for tree in case.trees().values()
    )
    return ExactSolution(ufl.as_vector(u), p, theta)


def manufactured_problem(domain: Domain, exact: ExactSolution, case: ProblemCase) -> Problem:
    """With the membrane law u·n = u_exact·n + θ_exact − θ."""
    u, p, theta = exact
    rho, mu, D = map(domain.constant, (case.density, case.viscosity, case.diffusivity))
    sigma, total_flux = stress(mu, u, p), theta * u - D * grad(theta)
    data = dot(u, domain.n) + theta
    if case.membrane_data == "p1":  # the membrane is where the last coordinate is 0
        data = interpolated(function_space(domain.mesh, "P1"), theta - u[len(u) - 1])
    return Problem(
        density=rho,
        viscosity=mu,
        diffusivity=D,
        inlet_velocity=u,
        wall_velocity=u,
        inlet_concentration=theta,
        permeate_velocity=lambda concentration: data - concentration,
        forcing=Forcing(
            body_force=rho * grad(u) * u - div(sigma),
            salt_source=div(total_flux),
            stress=sigma,
            diffusive_flux=-D * grad(theta),
            total_flux=total_flux,
        ),
    )
