"""The transport of a scalar, such as salt or heat, and its terms in conservative form."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import ufl
from ufl import div, dot, grad, inner

from osmostudy.discretisation.equation import EMPTY, Equation, Kind, Term, minus
from osmostudy.discretisation.variables import Law, Variables
from osmostudy.physics.water import Expr


def diffusion(f: Variables) -> ufl.Form:
    """D(∇θ, ∇τ), for the constant D."""
    return f.transport.diffusivity * dot(grad(f.theta), grad(f.tau)) * f.dx


def varying_diffusion(f: Variables) -> ufl.Form:
    """((D(θ) − D)∇θ, ∇τ), which turns the constant diffusivity into its law."""
    law, excess = f.transport.diffusivity_law, f.diffusivity - f.transport.diffusivity
    return excess * dot(grad(f.theta), grad(f.tau)) * _dx(f) if law else EMPTY


def advection(f: Variables) -> ufl.Form:
    """−((θ − θ₀)u, ∇τ), for the background θ₀. The boundary conditions hold the rest."""
    return -minus(f.theta, f.transport.background) * dot(f.u, grad(f.tau)) * _dx(f)


def production(f: Variables) -> ufl.Form:
    """−(s, τ), for a source that may depend on the unknowns."""
    return -f.transport.source(f) * f.tau * f.dx if f.transport.source else EMPTY


def accumulation(f: Variables, rate: Expr) -> ufl.Form:
    """(∂θ/∂t, τ)."""
    return rate * f.tau * _dx(f)


def supg(f: Variables) -> ufl.Form:
    """(u·∇θ − DΔθ − s, δ u·∇τ) in each cell. It is 0 for τ = 1, so it conserves the scalar.

    It suits a diffusivity that stays near its constant. It leaves out ∇D·∇θ, which is small then,
    and jumps where θ leaves the range of D's law.
    """
    residual = dot(f.u, grad(f.theta)) - f.diffusivity * div(grad(f.theta)) - f.source
    return residual * _supg_test(f, f.transport.diffusivity) * _dx(f)


def supg_for_any_law(f: Variables) -> ufl.Form:
    """(u·∇θ − div(D∇θ) − s, δ u·∇τ) in each cell, with the δ of the diffusivity at each point."""
    residual = dot(f.u, grad(f.theta)) + div(f.diffusive_flux) - f.source
    return residual * _supg_test(f, f.diffusivity) * _dx(f)


def _supg_test(f: Variables, D: Expr) -> Expr:
    """Return δ u·∇τ. SUPG's δ is the time to cross a node spacing, by advection or by diffusion.

    The metric G = Σ ∇b⊗∇b, over the barycentric coordinates b, measures stretched cells in each
    direction.
    """
    k, K = f.scheme.theta.degree, ufl.JacobianInverse(f.domain.mesh)
    G = K.T * ufl.as_matrix((np.eye(f.domain.dimension) + 1).tolist()) * K
    delta = 1 / ufl.sqrt(2 * k**2 * dot(f.u, G * f.u) + (4 * k**2 * D) ** 2 * inner(G, G))
    return delta * dot(f.u, grad(f.tau))


def _dx(f: Variables) -> ufl.Measure:
    return f.domain.dx(f.discretisation.transport_degree)


TRANSPORT = (
    Term(Kind.LINEAR, diffusion),
    Term(Kind.NONLINEAR, advection),
    Term(Kind.NONLINEAR, varying_diffusion),
    Term(Kind.GENERAL, production),
)


@dataclass(frozen=True, kw_only=True)
class Transport(Equation):
    """div(θu − D∇θ) = s. Where no condition is listed, none of the scalar crosses the boundary."""

    diffusivity: Expr
    """A constant. If there is a law, it is a typical value, which scales the equation."""
    diffusivity_law: Law | None = None
    background: Expr | None = None
    """A constant θ₀ that the scalar stays near, and that is carried as if div u were exactly 0.

    Otherwise θ₀ div u would be a source. It would be far stronger than a membrane at a high Péclet
    number, and a result in kelvin would differ from that in degrees Celsius.
    """
    initial: float = 0.0
    """The value in the fluid at rest, from which a solve starts."""
    terms: tuple[Term, ...] = TRANSPORT
    mass: Callable[[Variables, Expr], ufl.Form] = accumulation

    def flux(self, f: Variables) -> Expr:
        """Return the flux of θ − θ₀, which is the one that the equation balances."""
        return f.total_flux if self.background is None else f.total_flux - self.background * f.u

    def left_side(self, f: Variables) -> Expr:
        return div(self.flux(f))

    def with_supg(self, *, for_any_law: bool = False) -> Self:
        """Return the equation with the streamline-upwind Petrov–Galerkin stabilisation."""

        def mass(f: Variables, rate: Expr) -> ufl.Form:
            D = f.diffusivity if for_any_law else self.diffusivity
            return rate * (f.tau + _supg_test(f, D)) * _dx(f)

        term = Term(Kind.NONLINEAR, supg_for_any_law if for_any_law else supg)
        return replace(self, terms=(*self.terms, term), mass=mass)
