"""The term that a channel appends where its viscosity follows the salt."""

import ufl
from ufl import avg, dot, grad, inner, jump

from osmostudy.discretisation.flow_conditions import Velocity
from osmostudy.discretisation.variables import Variables
from osmostudy.meshing.data import Boundary
from osmostudy.physics.water import Expr


def varying_viscosity(excess: Expr, f: Variables) -> ufl.Form:
    """(τ, ∇v) for τ = m(∇u + ∇uᵀ), where m is the viscosity's excess, with its facet terms.

    The outlet keeps μ∇u n − pn = 0, which Poiseuille's flow satisfies.
    """
    k, n = f.discretisation.scheme.u.degree, f.n
    tau, degree = excess * (grad(f.u) + grad(f.u).T), 3 * k - 1
    form = inner(tau, grad(f.v)) * f.domain.dx(degree + f.discretisation.bubble_excess)
    form -= excess * dot(grad(f.u).T * n, f.v) * f.domain.ds(Boundary.OUTLET, degree=degree)
    for given in f.flow.conditions:
        if isinstance(given, Velocity) and given.is_weak(f):
            form -= dot(tau * n, given.part(f, f.v)) * given.ds(f, degree)
    if f.scheme.interior_penalty:
        form -= dot(avg(tau) * n("+"), jump(f.v)) * f.domain.dS(2 * k)
    return form
