"""The terms of the salt's transport, in conservative form."""

import numpy as np
import ufl
from ufl import div, dot, grad, inner

from osmostudy.discretisation.domain import WALLS
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.variables import Variables
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import Forcing
from osmostudy.physics.water import Expr


def diffusion(s: Setting, theta: Expr, tau: Expr, degree: int | None = None) -> ufl.Form:
    """D(∇θ, ∇τ)."""
    return s.problem.diffusivity * dot(grad(theta), grad(tau)) * s.domain.dx(degree)


def varying_diffusivity(s: Setting, excess: Expr, theta: Expr, tau: Expr) -> ufl.Form:
    """((D(θ) − D)∇θ, ∇τ)."""
    return excess * dot(grad(theta), grad(tau)) * s.domain.dx(s.transport_degree)


def advection(s: Setting, u: Expr, theta: Expr, tau: Expr) -> ufl.Form:
    """−(θu, ∇τ) + <θ u·n, τ> on the outlet.

    A background θ₀ is carried by the boundary term that div u = 0 turns it into. Otherwise
    θ₀ div u_h would be a source of salt, far stronger than the membrane at a high Péclet number.
    """
    domain, background = s.domain, s.problem.background_concentration
    degree, un = s.velocity_degree + 2 * s.salt_degree, dot(u, domain.n)
    excess = theta if background is None else theta - background
    form = -excess * dot(u, grad(tau)) * domain.dx(s.transport_degree)
    form += excess * un * tau * domain.ds(Boundary.OUTLET, degree=degree)
    if s.problem.sides:
        form += excess * un * tau * domain.ds(*WALLS, degree=degree)
    if background is not None:
        form -= background * un * tau * domain.ds(Boundary.MEMBRANE, degree=degree)
    return form


def salt_source(f: Variables) -> ufl.Form:
    """−(s(u, θ), τ)."""
    assert f.setting.problem.source
    return -f.setting.problem.source(f.u, f.theta) * f.tau * f.dx


def mean_gradient(s: Setting, u: Expr, tau: Expr) -> ufl.Form:
    """(u·σ, τ) + D(σ, ∇τ): the transport of θ's linear part, whose gradient is σ."""
    sigma, d = s.problem.mean_concentration_gradient, s.domain.dimension
    dx = s.domain.dx(s.velocity_degree + s.salt_degree + d - 1)
    return (dot(u, sigma) * tau + s.problem.diffusivity * dot(sigma, grad(tau))) * dx


def passage(s: Setting, flux: Expr, tau: Expr) -> ufl.Form:
    """<j, τ>, for the salt flux j through the membrane."""
    return flux * tau * s.domain.ds(Boundary.MEMBRANE, degree=s.data_degree)


def _crossing_time(s: Setting, u: Expr) -> Expr:
    """Return the shorter of the times to cross a node spacing by advection and by diffusion.

    The metric G = Σ ∇b⊗∇b, over the barycentric coordinates b, measures stretched cells in each
    direction.
    """
    d, k, D = s.domain.dimension, s.salt_degree, s.problem.diffusivity
    K = ufl.JacobianInverse(s.domain.mesh)
    G = K.T * ufl.as_matrix((np.eye(d) + 1).tolist()) * K
    return 1 / ufl.sqrt(2 * k**2 * dot(u, G * u) + (4 * k**2 * D) ** 2 * inner(G, G))


def storage(s: Setting, u: Expr, rate: Expr, tau: Expr) -> ufl.Form:
    """(∂θ/∂t, τ + t u·∇τ). The second part is this term's share of `streamline_diffusion`."""
    if s.streamline_diffusion:
        tau = tau + _crossing_time(s, u) * dot(u, grad(tau))
    return rate * tau * s.domain.dx(s.transport_degree)


def streamline_diffusion(s: Setting, u: Expr, theta: Expr, tau: Expr) -> ufl.Form:
    """(u·∇θ − DΔθ − s, t u·∇τ) in each cell (SUPG). It is 0 for τ = 1, so it conserves salt."""
    t = _crossing_time(s, u)
    residual = dot(u, grad(theta)) - s.problem.diffusivity * div(grad(theta))
    if s.problem.diffusivity_excess:
        # Without D′|∇θ|², which is small, and jumps where θ leaves the range of its law.
        residual -= s.problem.diffusivity_excess(theta) * div(grad(theta))
    if s.problem.mean_concentration_gradient is not None:
        residual += dot(u, s.problem.mean_concentration_gradient)
    if s.problem.forcing:
        residual -= s.problem.forcing.salt_source
    return t * residual * dot(u, grad(tau)) * s.domain.dx(s.transport_degree)


def salt_load(s: Setting, forcing: Forcing, tau: Expr) -> ufl.Form:
    """(s, τ), less the given fluxes through walls, membrane and outlet."""
    domain, degree = s.domain, s.data_degree
    closed = domain.ds(*WALLS, Boundary.MEMBRANE, degree=degree)
    outlet = domain.ds(Boundary.OUTLET, degree=degree)
    return (
        forcing.salt_source * tau * domain.dx(degree)
        - dot(forcing.total_flux, domain.n) * tau * closed
        - dot(forcing.diffusive_flux, domain.n) * tau * outlet
    )


def salt_load_by_parts(s: Setting, forcing: Forcing, tau: Expr) -> ufl.Form:
    """Return `salt_load` by parts, for τ = 0 on the inlet. In a layer, nothing has to cancel."""
    domain, degree, flux = s.domain, s.data_degree, forcing.total_flux
    carried = dot(flux - forcing.diffusive_flux, domain.n)
    outlet = domain.ds(Boundary.OUTLET, degree=degree)
    return -dot(flux, grad(tau)) * domain.dx(degree) + carried * tau * outlet
