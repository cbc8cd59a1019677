"""Exact solutions, the paper's or the user's, and the problems that they solve."""

import math
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from ufl import div, dot, grad

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.essential import interpolated
from osmostudy.discretisation.spaces import function_space, set_cell_values
from osmostudy.paper.formulas.tree import ARITHMETIC, FUNCTIONS, evaluate
from osmostudy.paper.problems.case import INWARD, ProblemCase
from osmostudy.physics.problem import Forcing, Problem, stress
from osmostudy.physics.water import Expr

_TAIL, _TAIL_TERMS = 4, 10


def _clamped(a: Expr, bound: float) -> Expr:
    return ufl.max_value(-bound, ufl.min_value(a, bound))


def _erfc(a: Expr) -> Expr:
    """Return erfc. Far out, 1 − erf has no digits left, and Laplace's fraction has nine."""
    fraction = far = ufl.max_value(a, _TAIL)
    for n in range(_TAIL_TERMS, 0, -1):
        fraction = far + n / 2 / fraction
    tail = ufl.exp(-(far**2)) / math.sqrt(math.pi) / fraction
    return ufl.conditional(ufl.gt(a, _TAIL), tail, 1 - ufl.erf(a))


_OPERATIONS = {
    **ARITHMETIC,
    **{name: getattr(ufl, name) for name in FUNCTIONS if hasattr(ufl, name)},
    **{"log": ufl.ln, "abs": abs, "min": ufl.min_value, "max": ufl.max_value, "erfc": _erfc},
    # Their slopes hold powers of cosh, which overflow long after they have stopped changing.
    "tanh": lambda a: ufl.tanh(_clamped(a, 20)),
    "sech": lambda a: 1 / ufl.cosh(_clamped(a, 100)),
}


class ExactSolution(NamedTuple):
    u: Expr
    p: Expr
    theta: Expr


def exact_solution(domain: Domain, case: ProblemCase) -> ExactSolution:
    """Return the fields in UFL. A user's numbers become constants, to share compiled code."""
    trees = list(case.typed_out(domain.dimension).trees().values())
    x = ufl.SpatialCoordinate(domain.mesh) if case.is_smooth else _just_inside(domain)
    *u, p, theta = evaluate(trees, x, _OPERATIONS, domain.constant if case.u else float)
    return ExactSolution(ufl.as_vector(u), p, theta)


def _just_inside(domain: Domain) -> Expr:
    """Return the position, but never on a singular corner, nor beyond a cut along a wall."""
    centre = fem.Function(function_space(domain.mesh, "DG0", vector=True))
    set_cell_values(domain, centre, domain.data.points[domain.data.cells].mean(axis=1))
    x = ufl.SpatialCoordinate(domain.mesh)
    return x + INWARD * (centre - x)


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
    """Return the problem that the fields solve, with the law u·n = u_exact·n + θ_exact − θ."""
    u, p, theta = exact
    rho, mu, D = map(domain.constant, coefficients or Coefficients.of(case))
    sigma, total_flux = stress(mu, u, p), theta * u - D * grad(theta)
    data = dot(u, domain.n) + theta
    if case.membrane_data == "p1":  # the membrane is where the last coordinate is lowest
        data = interpolated(function_space(domain.mesh, "P1"), theta - u[len(u) - 1])
    forcing = Forcing(
        body_force=rho * grad(u) * u - div(sigma),
        salt_source=div(total_flux),
        stress=sigma,
        diffusive_flux=-D * grad(theta),
        total_flux=total_flux,
    )
    return Problem(
        density=rho,
        viscosity=mu,
        diffusivity=D,
        inlet_velocity=u,
        wall_velocity=u,
        inlet_concentration=theta,
        permeate_velocity=lambda concentration: data - concentration,
        forcing=_quadratic(domain, forcing) if case.source_data == "p2" else forcing,
    )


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
