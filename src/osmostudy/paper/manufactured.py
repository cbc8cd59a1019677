"""Exact solutions, the paper's or the user's, and the problems that they solve."""

from typing import NamedTuple

import ufl
from ufl import div, dot, grad

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.essential import interpolated
from osmostudy.discretisation.spaces import function_space
from osmostudy.paper.formulas import COORDINATES, FUNCTIONS, evaluate
from osmostudy.paper.problem_file import ProblemCase
from osmostudy.physics.problem import Forcing, Problem, stress
from osmostudy.physics.water import Expr

_FUNCTIONS = {name: getattr(ufl, "ln" if name == "log" else name) for name in FUNCTIONS}
# UFL's slope of tanh divides two cosh, which overflow. Beyond 20 it is ±1 to the last digit.
_FUNCTIONS["tanh"] = lambda x: ufl.tanh(ufl.max_value(-20, ufl.min_value(x, 20)))


class ExactSolution(NamedTuple):
    u: Expr
    p: Expr
    theta: Expr


def exact_solution(domain: Domain, case: ProblemCase) -> ExactSolution:
    """A user's numbers become constants, so that problems that differ in those share their code."""
    typed = case.typed_out(domain.dimension)
    names = typed.numbers | dict(zip(COORDINATES, ufl.SpatialCoordinate(domain.mesh), strict=False))
    number = domain.constant if case.u else float
    *u, p, theta = (evaluate(tree, names, _FUNCTIONS, number) for tree in typed.trees().values())
    return ExactSolution(ufl.as_vector(u), p, theta)


class Coefficients(NamedTuple):
    density: float
    viscosity: float
    diffusivity: float

    @classmethod
    def of(cls, case: ProblemCase) -> "Coefficients":
        return cls(case.density, case.viscosity, case.diffusivity)


def manufactured_problem(
    domain: Domain,
    exact: ExactSolution,
    case: ProblemCase,
    coefficients: Coefficients | None = None,
) -> Problem:
    """With the membrane law u·n = u_exact·n + θ_exact − θ; by default the case's coefficients."""
    u, p, theta = exact
    rho, mu, D = map(domain.constant, coefficients or Coefficients.of(case))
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
