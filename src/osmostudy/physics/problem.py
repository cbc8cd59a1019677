"""The one problem type: manufactured tests and channels differ only in its data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import ufl

from osmostudy.physics.water import Expr


@dataclass(frozen=True)
class Forcing:
    """The sources and boundary fluxes that make chosen fields a solution."""

    body_force: Expr
    salt_source: Expr
    stress: Expr
    """σ, whose normal part is the outlet's traction."""
    diffusive_flux: Expr
    """−D∇θ, whose normal part leaves through the outlet."""
    total_flux: Expr
    """θu − D∇θ, whose normal part leaves through walls and membrane."""


class GivenSide(NamedTuple):
    """A part of the inlet or of the walls, with its data. None stands for zero."""

    tags: tuple[int, ...]
    velocity: Expr | None
    concentration: Expr | None = None


@dataclass(frozen=True)
class Problem:
    """−μΔu + ρ(u·∇)u + ∇p = f,  div u = 0,  div(θu − D∇θ) = s,  u·n = g(θ) on the membrane."""

    density: Expr = None
    viscosity: Expr = None
    diffusivity: Expr = None
    inlet_velocity: Expr | None = None
    inlet_concentration: Expr | None = None
    permeate_velocity: Callable[[Expr, Expr], Expr] | None = None
    """The membrane's law g(θ, p). Without it the membrane is a wall to the flow."""
    salt_passage: Callable[[Expr], Expr] | None = None
    """The salt flux out through the membrane, if there is one."""
    wall_velocity: Expr | None = None
    """The velocity of the walls, and tangentially of the membrane, if they move."""
    free_inlet_shear: bool = False
    """Whether the inlet's tangential stress is zero, in place of its tangential velocity given."""
    background_concentration: Expr | None = None
    """A constant that θ is known to stay near, which a discretisation should keep exactly."""
    forcing: Forcing | None = None
    viscosity_excess: Expr | None = None
    """The field μ(θ) − μ, as given data."""
    diffusivity_excess: Callable[[Expr], Expr] | None = None
    """The law D(θ) − D."""
    mean_velocity: Expr | None = None
    """The mean velocity along a periodic cell's first axes, which makes the drive an unknown."""
    mean_concentration_gradient: Expr | None = None
    """The gradient of the linear function of which θ is a periodic cell's remainder."""
    sides: tuple[GivenSide, ...] = ()
    """All of the inlet and the walls, if each part has its own data. A later one holds a corner.

    Salt then goes with any fluid that crosses a wall.
    """
    viscosity_law: Callable[[Expr], Expr] | None = None
    """The law μ(θ), of which `viscosity` is then a typical value."""
    force: Callable[[Expr, Expr], Expr] | None = None
    """A force f(u, θ), beside any in `forcing`."""
    source: Callable[[Expr, Expr], Expr] | None = None
    """A source of salt s(u, θ), beside any in `forcing`."""
    pointwise_forcing: Forcing | None = None
    """The forcing as it is at each point, if `forcing` only acts like that on test functions."""
    pressure_level: Literal["mean", "law"] | None = None
    """What sets the level of p without an outlet: its mean of zero, or the membrane's law."""
    has_salt_sink: bool = False
    """Whether the source depends on θ, and so sets its level."""
    initial_concentration: float | None = None
    """The θ of the fluid at rest, from which a solve starts, if zero may not suit the laws."""

    @property
    def forcing_at_points(self) -> Forcing | None:
        """Return the forcing in a form that holds at each point, as residuals need it."""
        return self.pointwise_forcing or self.forcing

    def diffusivity_at(self, theta: Expr) -> Expr:
        excess = self.diffusivity_excess
        return self.diffusivity + excess(theta) if excess else self.diffusivity


def stress(mu: Expr, u: Expr, p: Expr) -> Expr:
    """Return σ = μ∇u − pI."""
    return mu * ufl.grad(u) - p * ufl.Identity(len(u))


def normal_stress(mu: Expr, u: Expr, p: Expr, n: Expr) -> Expr:
    """Return σn·n."""
    return mu * ufl.dot(ufl.grad(u) * n, n) - p
