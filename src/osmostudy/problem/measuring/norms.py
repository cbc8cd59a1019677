"""The error of a discrete solution, in the paper's norms."""

import math

import numpy as np
import ufl
from dolfinx import fem
from ufl import avg, div, dot, grad, inner, jump

from osmostudy.discretisation.domain import WALLS
from osmostudy.discretisation.membrane_terms import multiplier
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields, owned_vector
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import normal_stress
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.parts import BrokenNorm
from osmostudy.problem.measuring.fractional_norm import (
    broken_negative_half_norm,
    negative_half_norm,
)
from osmostudy.problem.solving.manufactured import ExactSolution


def squared(e: Expr) -> Expr:
    return inner(e, e)


def jumps_squared(s: Setting, u: Expr) -> float:
    """Return Σ h⁻¹‖[u]‖² over the interior facets, where the velocity's norm has that."""
    if not s.scheme.u.is_hdiv:
        return 0.0
    h, dS = ufl.CellDiameter(s.domain.mesh), s.domain.dS(2 * s.velocity_degree)
    return s.domain.integrate(squared(jump(u)) / avg(h) * dS)


def error_norms(
    s: Setting, found: Fields, exact: ExactSolution, jumps: float, h: Expr
) -> dict[str, float | None]:
    """Measure u and θ in cell-wise H¹ (with any jumps), those and p and div u in L², λ in H^(−1/2).

    The setting's mesh may be finer than the solve's, to which `jumps` and the diameter `h` belong.
    """
    domain = s.domain
    dx = domain.dx(s.data_degree + s.bubble_excess)
    e_u, e_theta = exact.u - found.u, exact.theta - found.theta
    in_cells = [
        squared(e)
        for e in (e_u, grad(e_u), exact.p - found.p, e_theta, grad(e_theta), div(found.u))
    ]
    # One form for all, so that the exact fields are evaluated once.
    space = fem.functionspace(domain.mesh, ("DG", 0, (len(in_cells),)))
    test = ufl.TestFunction(space)
    form = dot(ufl.as_vector(in_cells), test) * dx
    if s.scheme.u.is_hdiv:
        form += squared(e_u) / h * test[1] * domain.ds(Boundary.INLET, *WALLS, degree=s.data_degree)
    sums = owned_vector(domain.compile(form)).reshape(-1, len(in_cells)).sum(axis=0)
    # A rule with a negative weight can take the square of rounding errors below zero.
    u, grad_u, p, theta, grad_theta, div_u = np.sqrt(np.abs(domain.comm.allreduce(sums))).tolist()
    return {
        "error_u": math.hypot(u, grad_u, math.sqrt(abs(jumps))),
        "error_p": p,
        "error_lambda": _multiplier_error(s, found, exact),
        "error_theta": math.hypot(theta, grad_theta),
        "error_u_l2": u,
        "error_theta_l2": theta,
        "divergence": div_u,
    }


def _multiplier_misfit(s: Setting, found: Fields, exact: ExactSolution) -> Expr:
    lam = -normal_stress(s.at(exact.theta).problem.viscosity, exact.u, exact.p, s.domain.n)
    return lam - multiplier(s.at(found.theta), found)


def _multiplier_error(s: Setting, found: Fields, exact: ExactSolution) -> float | None:
    if s.scheme.lam is None or found.lam is None:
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
