"""The error of a discrete solution, in the paper's norms."""

import math

import numpy as np
import ufl
from dolfinx import fem
from ufl import avg, div, dot, grad, jump

from osmostudy.discretisation.equation import squared
from osmostudy.discretisation.fields import LAM, U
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
    """Measure u and the scalars in cell-wise H¹ and in L², p and div u in L², λ in H^(−1/2).

    The variables' mesh may be finer than the solve's, to which `jumps` and the diameter `h` belong.
    """
    domain, degree = found.domain, found.discretisation.data_degree
    dx = domain.dx(degree + found.discretisation.bubble_excess)
    names = U, *found.model.scalars
    e_u, *_ = in_h1 = [exact.unknowns[name] - found.unknowns[name] for name in names]
    errors = *map(grad, in_h1), *in_h1, exact.p - found.p, div(found.u)
    in_cells = list(map(squared, errors))
    # One form for all, so that the exact fields are evaluated once.
    space = fem.functionspace(domain.mesh, ("DG", 0, (len(in_cells),)))
    test = ufl.TestFunction(space)
    form = dot(ufl.as_vector(in_cells), test) * dx
    if found.scheme.u.is_hdiv and (given := tags_of_given_velocities(found)):
        form += squared(e_u) / h * test[0] * domain.ds(*given, degree=degree)
    sums = owned_vector(domain.compile(form)).reshape(-1, len(in_cells)).sum(axis=0)
    # A rule with a negative weight can take the square of rounding errors below zero.
    *norms, p, div_u = np.sqrt(np.abs(domain.comm.allreduce(sums))).tolist()
    norms[0] = math.hypot(norms[0], math.sqrt(abs(jumps)))
    row = {"error_p": p, "error_lambda": _multiplier_error(found, exact), "divergence": div_u}
    for name, slopes, values in zip(names, norms, norms[len(names) :], strict=False):
        row |= {f"error_{name}": math.hypot(values, slopes), f"error_{name}_l2": values}
    return row


def _multiplier_misfit(found: Variables, exact: Variables) -> Expr:
    """Return λ's error. Exact fields give λ as −σn·n, and a finer solution has its own."""
    lam = multiplier(exact) if LAM in exact.unknowns else -exact.normal_stress(exact.u, exact.p)
    return lam - multiplier(found)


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
