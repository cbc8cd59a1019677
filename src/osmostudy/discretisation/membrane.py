"""The membrane: a boundary condition whose u·n follows a law, by way of a multiplier λ."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import ufl
from ufl import dot

from osmostudy.discretisation.equation import Fixed, Kind, Term, minus, squared
from osmostudy.discretisation.fields import LAM
from osmostudy.discretisation.flow_conditions import (
    Velocity,
    fixed_velocity,
    jump_weight,
    normal_test,
    tags_of_given_velocities,
)
from osmostudy.discretisation.variables import Law, Variables
from osmostudy.physics.water import Expr


@dataclass(frozen=True)
class Membrane(Velocity):
    """u·n = g, while the tangential velocity is that of `value`."""

    law: Law = field(kw_only=True)
    data: Expr | None = None
    """The manufactured part of g."""

    sets_velocity: ClassVar = False

    def permeate_velocity(self, f: Variables) -> Expr:
        return self.law(f) if self.data is None else self.data + self.law(f)

    def is_weak(self, f: Variables) -> bool:
        return f.scheme.interior_penalty or f.domain.normal_axis(*self.tags) is None

    def part(self, f: Variables, v: Expr) -> Expr:
        return v if f.scheme.membrane_nitsche == "whole" else f.tangential(v)

    def terms(self, f: Variables) -> Iterator[Term]:
        yield from super().terms(f)
        yield Term(Kind.LINEAR, self._constraint)
        yield Term(Kind.NONLINEAR, self._permeation)
        if f.scheme.delta is not None:
            yield Term(Kind.LINEAR, self._least_squares)

    def _constraint(self, f: Variables) -> ufl.Form:
        """<λ, v·n> + <ξ, u·n>."""
        integrand = multiplier(f) * dot(f.v, f.n) + _law_test(f) * dot(f.u, f.n)
        return integrand * self._law_measure(f, None)

    def _permeation(self, f: Variables) -> ufl.Form:
        """−<ξ, g>."""
        ds = self._law_measure(f, f.discretisation.data_degree)
        return -_law_test(f) * self.permeate_velocity(f) * ds

    def _law_measure(self, f: Variables, degree: int | None) -> ufl.Measure:
        return self.ds(f, degree if f.scheme.multiplier else f.discretisation.jump_degree(degree))

    def _least_squares(self, f: Variables) -> ufl.Form:
        """−(α₀ h_e/μ)<λ + σ(u,p)n·n, ξ + δ σ(v,q)n·n>.

        With the pressure alone for σ, it is consistent only where ∂(u·n)/∂n vanishes.
        """
        is_whole = f.scheme.stabilised_stress == "whole"
        alpha0, delta, share = map(f.domain.constant, (f.scheme.alpha0, f.scheme.delta, is_whole))
        residual = f.lam + f.normal_stress(share * f.u, f.p)
        weight = f.xi + delta * f.normal_stress(share * f.v, f.q)
        return -alpha0 * _facet_size(f) / f.penalty_viscosity * residual * weight * self.ds(f)

    def fixed(self, f: Variables) -> Iterator[Fixed]:
        if not self.is_weak(f):
            normal = f.domain.normal_axis(*self.tags)
            tangential = [axis for axis in range(f.domain.dimension) if axis != normal]
            yield fixed_velocity(f, self.tags, self.value, tangential)
        if f.scheme.has_trace_multiplier:  # where u·n is given, there is nothing to constrain
            yield Fixed(LAM, f.domain.rim_dofs(f.lam.function_space, *tags_of_given_velocities(f)))

    def manufactured(self, exact: Variables) -> Self:
        return replace(self, value=exact.u, data=dot(exact.u, exact.n) - self.law(exact))

    def indicator(self, f: Variables, h: Expr) -> Expr:
        slip, law = f.tangential(minus(f.u, self.value)), dot(f.u, f.n) - self.permeate_velocity(f)
        normal = (multiplier(f) + f.normal_stress(f.u, f.p)) / f.viscosity
        return jump_weight(f, h) * squared(slip) + law**2 / h + h * normal**2


def multiplier(f: Variables) -> Expr:
    """Return λ. In Nitsche's method it is −σ(u,p)n·n.

    A trace multiplier vanishes on the membrane's rim, where λ does not. So it stands only for what
    that stress misses. This changes neither u nor p.
    """
    if f.scheme.multiplier is None:
        return -f.normal_stress(f.u, f.p)
    return f.lam - f.normal_stress(f.u, f.p) if f.scheme.has_trace_multiplier else f.lam


def _law_test(f: Variables) -> Expr:
    return f.xi if f.scheme.multiplier else normal_test(f)


def _facet_size(f: Variables) -> Expr:
    """Return the facet's longest edge, but in 3D no more than the cell's height over the facet.

    The viscous term bounds the stress on a facet by way of that height. So with the edge alone, a
    flat tetrahedron makes the stabilised schemes unstable.
    """
    mesh, area = f.domain.mesh, ufl.FacetArea(f.domain.mesh)
    if f.domain.dimension == 2:
        return area
    return ufl.min_value(ufl.MaxFacetEdgeLength(mesh), 3 * ufl.CellVolume(mesh) / area)
