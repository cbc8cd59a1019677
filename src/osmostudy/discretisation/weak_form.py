"""The terms of a scheme, gathered as  L x + N(x) + G(x) = b.

L and b are assembled once. G has what users add, and takes no short cuts.
"""

from dataclasses import replace

import ufl

from osmostudy.discretisation import flow_terms as flow
from osmostudy.discretisation import membrane_terms as membrane
from osmostudy.discretisation import salt_terms as salt
from osmostudy.discretisation.own_terms import own_term
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields
from osmostudy.discretisation.variables import Parameters, Variables
from osmostudy.meshing.data import Boundary
from osmostudy.physics.water import Expr


def linear_terms(s: Setting, trial: Fields, test: Fields, *, with_viscous: bool = True) -> ufl.Form:
    """Return L. Here and below, an equation whose test function is absent is left out."""
    form = ufl.Form([])
    if test.theta is not None:
        form += salt.diffusion(s, trial.theta, test.theta)
    if test.u is None:
        return form
    f = Variables(s, trial, test)
    form += flow.incompressibility(f)
    if with_viscous:
        form += flow.viscous(s, trial.u, test.u)
    if test.drive is not None:
        form += flow.along_periods(s, trial.drive, test.u)
        form += flow.along_periods(s, test.drive, trial.u)
    if test.level is not None:
        form += flow.mean_pressure(f)
    return form + _boundary_terms(f)


def _boundary_terms(f: Variables) -> ufl.Form:
    """Return the flow's part of L on the boundary."""
    s, form = f.setting, ufl.Form([])
    for where in flow.weak_velocities(s):
        form += flow.nitsche(s, where, f.u, f.v)
    if s.domain.has(Boundary.SYMMETRY) and not s.scheme.u.is_hdiv:
        form += flow.symmetry(f)
    if s.problem.permeate_velocity:
        form += membrane.constraint(s, f.unknowns, f.tests)
        if s.scheme.delta is not None:
            form += membrane.least_squares(f)
    return form


def nonlinear_terms(s: Setting, wind: Expr, state: Fields, test: Fields) -> ufl.Form:
    """Return N. The wind, which carries momentum, is u; Picard's map holds it fixed."""
    form = ufl.Form([])
    if test.theta is not None:
        form += salt_transport(s, state.u, state.theta, test.theta)
    if test.u is None:
        return form
    form += flow.convection(s, wind, state.u, test.u)
    if s.scheme.interior_penalty:
        form += flow.upwind_flux(s, wind, state.u, test.u)
    if s.problem.viscosity_excess is not None:
        form += flow.varying_viscosity(s, s.problem.viscosity_excess, state.u, test.u)
    if s.grad_div is not None:
        form += flow.grad_div(Variables(s, state, test))
    if s.problem.permeate_velocity:
        form += membrane.permeation(s, state, test)
    if test.drive is not None:  # not a load, so that it can change
        form -= flow.along_periods(s, test.drive, s.problem.mean_velocity)
    return form


def salt_transport(s: Setting, u: Expr, theta: Expr, tau: Expr) -> ufl.Form:
    """Return the salt equation's part of N."""
    form = salt.advection(s, u, theta, tau)
    if s.problem.mean_concentration_gradient is not None:
        form += salt.mean_gradient(s, u, tau)
    if s.streamline_diffusion:
        form += salt.streamline_diffusion(s, u, theta, tau)
    if s.problem.salt_passage:
        form += salt.passage(s, s.problem.salt_passage(theta), tau)
    if s.problem.diffusivity_excess:
        form += salt.varying_diffusivity(s, s.problem.diffusivity_excess(theta), theta, tau)
    return form


def further_terms(s: Setting, state: Fields, test: Fields, parameters: Parameters) -> ufl.Form:
    """Return G: a problem's own physics, and a scheme's own terms."""
    f, problem, form = Variables(s, state, test, parameters), s.problem, ufl.Form([])
    if problem.force:
        form += flow.body_force(f)
    if problem.source:
        form += salt.salt_source(f)
    if problem.viscosity_law:
        varying = replace(f, setting=s.at(state.theta))
        form += flow.viscosity_gradient(f) + _viscous_residual(varying) - _viscous_residual(f)
    # UFL's estimate of a formula's degree grows without bound.
    rule = {"quadrature_degree": s.data_degree + s.bubble_excess}
    form = ufl.Form(
        [term.reconstruct(metadata=rule | term.metadata()) for term in form.integrals()]
    )
    return sum((own_term(term, f) for term in s.scheme.terms), form)


def _viscous_residual(f: Variables) -> ufl.Form:
    """Return the parts of L x + N(x) − b that may hold the viscosity."""
    s = f.setting
    form = flow.viscous(s, f.u, f.v) + _boundary_terms(f) - _nitsche_loads(s, f.v)
    return (
        form + membrane.permeation(s, f.unknowns, f.tests) if s.problem.permeate_velocity else form
    )


def storage(s: Setting, wind: Expr, rate: Fields, test: Fields) -> ufl.Form:
    """Return M, of M dx/dt + L x + N(x) = b, for the flow or else for the salt."""
    if test.u is None:
        return salt.storage(s, wind, rate.theta, test.theta)
    return flow.storage(s, rate.u, test.u)


def loads(s: Setting, test: Fields) -> ufl.Form:
    """Return b, which may be empty."""
    form, forcing = ufl.Form([]), s.problem.forcing
    if test.u is not None:
        form += _nitsche_loads(s, test.u)
        if forcing:
            form += flow.momentum_load(s, forcing.body_force, forcing.stress, test.u)
    if test.theta is not None and forcing:
        form += salt.salt_load(s, forcing, test.theta)
    return form


def _nitsche_loads(s: Setting, v: Expr) -> ufl.Form:
    given = (where for where in flow.weak_velocities(s) if where.given is not None)
    return sum((flow.nitsche_load(s, where, v) for where in given), ufl.Form([]))
