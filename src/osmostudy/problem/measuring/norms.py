"""The error of a discrete solution, in the paper's norms."""

import math

import numpy as np
import ufl
from dolfinx import fem
from ufl import avg, div, dot, grad, jump

from osmostudy.discretisation.equation import squared
from osmostudy.discretisation.fields import LAM
from osmostudy.discretisation.flow_conditions import tags_of_given_velocities
from osmostudy.discretisation.membrane import multiplier
from osmostudy.discretisation.spaces import owned_vector
from osmostudy.discretisation.variables import Variables
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.parts import BrokenNorm
from osmostudy.problem.measuring import fractional_norm


def jumps_squared(f: Variables) -> float:
    """Return Σ h⁻¹‖[u]‖² over the interior facets, where the velocity's norm has that."""
    if not f.scheme.u.is_hdiv:
        return 0.0
    return f.domain.integrate(squared(jump(f.u)) / avg(f.h) * f.domain.dS(2 * f.scheme.u.degree))


def error_norms(
    found: Variables, exact: Variables, jumps: float, h: Expr
) -> dict[str, float | None]:
    """Measure u and θ in cell-wise H¹ (with any jumps), those and p and div u in L², λ in H^(−1/2).

    The variables' mesh may be finer than the solve's, to which `jumps` and the diameter `h` belong.
    """
    domain, degree = found.domain, found.discretisation.data_degree
    dx = domain.dx(degree + found.discretisation.bubble_excess)
    e_u, e_theta = exact.u - found.u, exact.theta - found.theta
    errors = e_u, grad(e_u), exact.p - found.p, e_theta, grad(e_theta), div(found.u)
    in_cells = list(map(squared, errors))
    # One form for all, so that the exact fields are evaluated once.
    space = fem.functionspace(domain.mesh, ("DG", 0, (len(in_cells),)))
    test = ufl.TestFunction(space)
    form = dot(ufl.as_vector(in_cells), test) * dx
    if found.scheme.u.is_hdiv and (given := tags_of_given_velocities(found)):
        form += squared(e_u) / h * test[1] * domain.ds(*given, degree=degree)
    sums = owned_vector(domain.compile(form)).reshape(-1, len(in_cells)).sum(axis=0)
    # A rule with a negative weight can take the square of rounding errors below zero.
    u, grad_u, p, theta, grad_theta, div_u = np.sqrt(np.abs(domain.comm.allreduce(sums))).tolist()
    return {
        "error_u": math.hypot(u, grad_u, math.sqrt(abs(jumps))),
        "error_p": p,
        "error_lambda": _multiplier_error(found, exact),
        "error_theta": math.hypot(theta, grad_theta),
        "error_u_l2": u,
        "error_theta_l2": theta,
        "divergence": div_u,
    }


def _multiplier_misfit(found: Variables, exact: Variables) -> Expr:
    return -exact.normal_stress(exact.u, exact.p) - multiplier(found)


def _multiplier_error(found: Variables, exact: Variables) -> float | None:
    if LAM not in found.unknowns:
        return None
    # Two degrees above λ's are too few: in 2D that space is orthogonal to a P0 error's sawtooth.
    degree = found.scheme.lam.degree + (5 if found.domain.dimension == 2 else 3)
    return fractional_norm.negative_half_norm(
        found.domain, _multiplier_misfit(found, exact), degree
    )


def broken_multiplier_error(found: Variables, exact: Variables, norm: BrokenNorm) -> float:
    """Measure λ in a discontinuous space, as the paper probably did."""
    degree, misfit = found.scheme.lam.degree + norm.extra_degree, _multiplier_misfit(found, exact)
    return fractional_norm.broken_negative_half_norm(found.domain, misfit, degree, norm.penalty)
