"""The error of a discrete solution, in the paper's norms."""

import math

import ufl
from ufl import avg, div, grad, inner, jump

from osmostudy.discretisation.domain import WALLS
from osmostudy.discretisation.membrane_terms import multiplier
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields
from osmostudy.meshing.data import Boundary
from osmostudy.paper.problems.case import BrokenNorm
from osmostudy.paper.solving.fractional_norm import broken_negative_half_norm, negative_half_norm
from osmostudy.paper.solving.manufactured import ExactSolution
from osmostudy.physics.problem import normal_stress
from osmostudy.physics.water import Expr


def _squared(e: Expr) -> Expr:
    return inner(e, e)


def jumps_squared(s: Setting, u: Expr) -> float:
    """Return Σ h⁻¹‖[u]‖² over the interior facets, where the velocity's norm has that."""
    if not s.scheme.u.is_hdiv:
        return 0.0
    h, dS = ufl.CellDiameter(s.domain.mesh), s.domain.dS(2 * s.velocity_degree)
    return s.domain.integrate(_squared(jump(u)) / avg(h) * dS)


def error_norms(
    s: Setting, found: Fields, exact: ExactSolution, jumps: float, h: Expr
) -> dict[str, float | None]:
    """Measure u and θ in cell-wise H¹ (with any jumps), p and div u in L², λ in H^(−1/2).

    The setting's mesh may be finer than the solve's, to which `jumps` and the diameter `h` belong.
    """
    domain = s.domain
    dx = domain.dx(s.data_degree + s.bubble_excess)
    e_u, e_theta = exact.u - found.u, exact.theta - found.theta
    velocity = (_squared(e_u) + _squared(grad(e_u))) * dx
    if s.scheme.u.is_hdiv:
        velocity += _squared(e_u) / h * domain.ds(Boundary.INLET, *WALLS, degree=s.data_degree)
    squares = {
        "error_u": velocity,
        "error_p": _squared(exact.p - found.p) * dx,
        "error_theta": (_squared(e_theta) + _squared(grad(e_theta))) * dx,
        "divergence": div(found.u) ** 2 * domain.dx(),
    }
    # A rule with a negative weight can take the square of rounding errors below zero.
    norms = {name: math.sqrt(abs(domain.integrate(form))) for name, form in squares.items()}
    norms["error_u"] = math.hypot(norms["error_u"], math.sqrt(abs(jumps)))
    return {**norms, "error_lambda": _multiplier_error(s, found, exact)}


def _multiplier_misfit(s: Setting, found: Fields, exact: ExactSolution) -> Expr:
    return -normal_stress(s.problem.viscosity, exact.u, exact.p, s.domain.n) - multiplier(s, found)


def _multiplier_error(s: Setting, found: Fields, exact: ExactSolution) -> float | None:
    if s.scheme.lam is None:
        return None
    # Two degrees above λ's are too few: in 2D that space is orthogonal to a P0 error's sawtooth.
    degree = s.scheme.lam.degree + (5 if s.domain.dimension == 2 else 3)
    return negative_half_norm(s.domain, _multiplier_misfit(s, found, exact), degree)


def broken_multiplier_error(
    s: Setting, found: Fields, exact: ExactSolution, norm: BrokenNorm
) -> float:
    """Measure λ in a discontinuous space, as the paper probably did."""
    assert s.scheme.lam
    degree, misfit = s.scheme.lam.degree + norm.extra_degree, _multiplier_misfit(s, found, exact)
    return broken_negative_half_norm(s.domain, misfit, degree, norm.penalty)
