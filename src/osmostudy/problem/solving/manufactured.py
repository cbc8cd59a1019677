"""Exact solutions, the paper's or the user's, and the problems that they solve."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from ufl import div, dot, grad

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.essential import interpolated
from osmostudy.discretisation.spaces import function_space, set_cell_values
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import Forcing, Problem, stress
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.case import INWARD, ProblemCase
from osmostudy.problem.formulas.tree import evaluate
from osmostudy.problem.solving.expressions import OPERATIONS
from osmostudy.problem.solving.physics import NO_EASING, Easing, physics_of


class ExactSolution(NamedTuple):
    u: Expr
    p: Expr
    theta: Expr


@dataclass(frozen=True)
class MadeUpLaw:
    """A membrane's law, with the data that make the exact fields obey it."""

    law: Callable[[Expr, Expr], Expr]
    data: Expr

    def __call__(self, theta: Expr, p: Expr) -> Expr:
        return self.data + self.law(theta, p)


def exact_solution(domain: Domain, case: ProblemCase) -> ExactSolution:
    """Return the fields in UFL."""
    trees = list(case.typed_out(domain.dimension).trees().values())
    x = ufl.SpatialCoordinate(domain.mesh) if case.is_smooth else _just_inside(domain)
    *u, p, theta = evaluate(trees, x, OPERATIONS, domain.constant if case.u else float)
    return ExactSolution(ufl.as_vector(u), p, theta)


def _just_inside(domain: Domain) -> Expr:
    """Return the position, but never on a singular corner, nor beyond a cut along a wall."""
    centre = fem.Function(function_space(domain.mesh, "DG0", vector=True))
    set_cell_values(domain, centre, domain.data.points[domain.data.cells].mean(axis=1))
    x = ufl.SpatialCoordinate(domain.mesh)
    return x + INWARD * (centre - x)


def manufactured_problem(
    domain: Domain, exact: ExactSolution, case: ProblemCase, easing: Easing = NO_EASING
) -> Problem:
    """Return the problem that the fields solve, with what each equation lacks for that made up.

    The membrane's law is u·n = g(θ, p) + data, where g is −θ by default.
    """
    physics, (u, p, theta) = physics_of(domain, case, easing), exact
    mu = physics.viscosity_law(theta) if physics.viscosity_law else physics.viscosity
    D = physics.diffusivity_at(theta)
    sigma, total_flux = stress(mu, u, p), theta * u - D * grad(theta)
    force, source = physics.density * grad(u) * u - div(sigma), div(total_flux)
    if physics.viscosity_law:
        force -= grad(u).T * grad(mu)
    if physics.force:
        force -= physics.force(u, theta)
    if physics.source:
        source -= physics.source(u, theta)
    forcing = Forcing(force, source, sigma, -D * grad(theta), total_flux)
    problem = replace(
        physics,
        inlet_velocity=u,
        wall_velocity=u,
        inlet_concentration=theta,
        forcing=_quadratic(domain, forcing) if case.source_data == "p2" else forcing,
    )
    if not domain.has(Boundary.MEMBRANE):
        return problem
    law = physics.permeate_velocity or (lambda theta, p: -theta)
    data = dot(u, domain.n) - law(theta, p)
    if case.membrane_data == "p1":  # the membrane is where the last coordinate is lowest
        data = interpolated(function_space(domain.mesh, "P1"), theta - u[len(u) - 1])
    return replace(problem, permeate_velocity=MadeUpLaw(law, data))


def _quadratic(domain: Domain, forcing: Forcing) -> Forcing:
    """Interpolate all the data in P2. As one vector, they are compiled once."""
    given = vars(forcing).values()
    components = [datum[at] for datum in given for at in np.ndindex(datum.ufl_shape)]
    space = fem.functionspace(domain.mesh, ("P", 2, (len(components),)))
    values = iter(interpolated(space, ufl.as_vector(components)))

    def shaped(shape: tuple[int, ...]) -> Expr:
        return (
            ufl.as_tensor([shaped(shape[1:]) for _ in range(shape[0])]) if shape else next(values)
        )

    return Forcing(*(shaped(datum.ufl_shape) for datum in given))
