"""The terms that impose u·n = g(θ) on the membrane."""

import ufl
from ufl import dot

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields
from osmostudy.discretisation.variables import Variables
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import normal_stress
from osmostudy.physics.water import Expr


def _normal_stress(s: Setting, of: Fields) -> Expr:
    return normal_stress(s.problem.viscosity, of.u, of.p, s.domain.n)


def _law_test(s: Setting, test: Fields) -> Expr:
    """Return the membrane law's test function: ξ, or Nitsche's μ(α/h)v·n − σ(v,q)n·n."""
    if test.lam is not None:
        return test.lam
    return s.boundary_penalty * dot(test.u, s.domain.n) - _normal_stress(s, test)


def _law_measure(s: Setting, degree: int | None) -> ufl.Measure:
    degree = degree if s.scheme.multiplier else s.jump_degree(degree)
    return s.domain.ds(Boundary.MEMBRANE, degree=degree)


def multiplier(s: Setting, of: Fields) -> Expr:
    """λ. In Nitsche's method it is −σ(u,p)n·n.

    A trace multiplier vanishes on the membrane's rim, where λ does not. So it stands only for what
    that stress misses. This changes neither u nor p.
    """
    if of.lam is None:
        return -_normal_stress(s, of)
    return of.lam - _normal_stress(s, of) if s.scheme.has_trace_multiplier else of.lam


def constraint(s: Setting, trial: Fields, test: Fields) -> ufl.Form:
    """<λ, v·n> + <ξ, u·n>."""
    n, ds = s.domain.n, _law_measure(s, None)
    return (multiplier(s, trial) * dot(test.u, n) + _law_test(s, test) * dot(trial.u, n)) * ds


def permeation(s: Setting, state: Fields, test: Fields) -> ufl.Form:
    """−<ξ, g(θ, p)>."""
    ds = _law_measure(s, s.data_degree)
    assert s.problem.permeate_velocity
    return -_law_test(s, test) * s.problem.permeate_velocity(state.theta, state.p) * ds


def _facet_size(domain: Domain) -> Expr:
    """Return the facet's longest edge, but in 3D no more than the cell's height over the facet.

    The viscous term bounds the stress on a facet by way of that height. So with the edge alone, a
    flat tetrahedron makes the stabilised schemes unstable.
    """
    mesh, area = domain.mesh, ufl.FacetArea(domain.mesh)
    if domain.dimension == 2:
        return area
    return ufl.min_value(ufl.MaxFacetEdgeLength(mesh), 3 * ufl.CellVolume(mesh) / area)


def least_squares(f: Variables) -> ufl.Form:
    """−(α₀ h_e/μ)<λ + σ(u,p)n·n, ξ + δ σ(v,q)n·n>.

    With the pressure alone for σ, it is consistent only where ∂(u·n)/∂n vanishes.
    """
    s, domain = f.setting, f.setting.domain
    alpha0, delta = domain.constant(s.scheme.alpha0), domain.constant(s.scheme.delta)
    h_e = _facet_size(domain)
    mu = s.problem.viscosity * domain.constant(float(s.scheme.stabilised_stress == "whole"))
    residual = f.lam + normal_stress(mu, f.u, f.p, f.n)
    weight = f.xi + delta * normal_stress(mu, f.v, f.q, f.n)
    return -alpha0 * h_e / s.problem.viscosity * residual * weight * domain.ds(Boundary.MEMBRANE)
