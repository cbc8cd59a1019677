"""The boundary conditions of a scalar."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import ufl
from ufl import dot

from osmostudy.discretisation.equation import Condition, Fixed, Kind, Term, minus
from osmostudy.discretisation.interpolation import boundary_dofs, interpolated
from osmostudy.discretisation.variables import Law, Variables
from osmostudy.physics.water import Expr


@dataclass(frozen=True)
class Value(Condition):
    """θ is given."""

    value: Expr | None = None
    """None stands for zero."""

    def fixed(self, f: Variables) -> Iterator[Fixed]:
        space = f.theta.function_space
        dofs = boundary_dofs(f.domain, space, *self.tags)
        yield Fixed(f.scalar, dofs, interpolated(space, self.value))

    def manufactured(self, exact: Variables) -> Self:
        return replace(self, value=exact.theta)

    def indicator(self, f: Variables, h: Expr) -> Expr:
        return minus(f.theta, self.value) ** 2 / h


class WeakValue(Value):
    """θ is given, by Nitsche's method with the upwind flux. A layer that is too thin is left out.

    See Bazilevs and Hughes, Comput. Fluids 36 (2007) 12.
    """

    def fixed(self, f: Variables) -> Iterator[Fixed]:
        yield from ()

    def terms(self, f: Variables) -> Iterator[Term]:
        yield Term(Kind.NONLINEAR, self._nitsche)

    def _nitsche(self, f: Variables) -> ufl.Form:
        """<(θu − D∇θ)·n, τ> + <θ − θ₀, (Dα/h + the inflow's speed)τ − D∇τ·n>."""
        k, d, mesh = f.scheme.theta.degree, f.domain.dimension, f.domain.mesh
        # Twice what the trace inequality needs, even for a cell with d facets on the boundary.
        penalty = 2 * k * (k + d - 1) * ufl.FacetArea(mesh) / ufl.CellVolume(mesh)
        test = f.diffusivity * (penalty * f.tau - dot(ufl.grad(f.tau), f.n))
        test += ufl.max_value(-dot(f.u, f.n), 0) * f.tau
        integrand = dot(f.transport.flux(f), f.n) * f.tau + minus(f.theta, self.value) * test
        return integrand * self.ds(f, f.discretisation.data_degree)


@dataclass(frozen=True)
class DiffusiveFlux(Condition):
    """−D∇θ·n = j. Any fluid that crosses the boundary carries the scalar with it."""

    law: Law | None = None
    """The outward flux j. None stands for zero."""
    data: Expr | None = None
    """The manufactured part of j."""

    def flux(self, f: Variables) -> Expr:
        """Return the vector whose normal part is j."""
        return f.diffusive_flux

    def carried(self, f: Variables) -> Expr | None:
        """Return the c for which integrating advection by parts leaves <c u·n, τ> here."""
        return minus(f.theta, f.transport.background)

    def terms(self, f: Variables) -> Iterator[Term]:
        ds = self.ds(f, f.discretisation.data_degree)
        if self.carried(f) is not None:
            yield Term(Kind.NONLINEAR, self._advection)
        if law := self.law:
            yield Term(Kind.NONLINEAR, lambda f: law(f) * f.tau * ds)
        if self.data is not None:
            yield Term(Kind.MANUFACTURED, lambda f: self.data * f.tau * ds)

    def _advection(self, f: Variables) -> ufl.Form:
        ds = self.ds(f, f.scheme.u.degree + 2 * f.scheme.theta.degree)
        return self.carried(f) * dot(f.u, f.n) * f.tau * ds

    def _misfit(self, f: Variables) -> Expr:
        return minus(dot(self.flux(f), f.n), self.law and self.law(f))

    def manufactured(self, exact: Variables) -> Self:
        return replace(self, data=self._misfit(exact))

    def indicator(self, f: Variables, h: Expr) -> Expr:
        return h * (minus(self._misfit(f), self.data) / f.diffusivity) ** 2


class Impermeable(DiffusiveFlux):
    """No fluid and none of the scalar crosses, even where u·n is zero only on average."""

    def carried(self, f: Variables) -> None:
        return None


class TotalFlux(DiffusiveFlux):
    """(θu − D∇θ)·n = j, as on a membrane, which lets the fluid pass and holds the scalar back."""

    def flux(self, f: Variables) -> Expr:
        return f.total_flux

    def carried(self, f: Variables) -> Expr | None:
        return None if f.transport.background is None else -f.transport.background
