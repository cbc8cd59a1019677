"""The distance from Berman's solution, which is exact for uniform suction on both sides."""

import math

import ufl
from ufl import dot

from osmostudy.channel.model import Channel
from osmostudy.channel.solving import inflow
from osmostudy.discretisation.domain import Domain
from osmostudy.physics.water import Expr


def berman_comparison(domain: Domain, u: Expr, channel: Channel) -> dict[str, float]:
    """For an empty channel between two membranes, with the suction that the feed would give."""
    geometry = channel.case.geometry
    if geometry.membranes != "both" or geometry.spacers or geometry.side_walls:
        return {}
    if channel.case.fluid.solute:  # his fluid has one viscosity
        return {}
    v = channel.law.permeate_velocity(1.0)
    x, y = ufl.SpatialCoordinate(domain.mesh)
    exact = ufl.as_vector(inflow.berman(x, y, domain.constant(v), domain.constant(channel.inertia)))
    error, size = (domain.integrate(dot(e, e) * domain.dx(8)) for e in (u - exact, exact))
    drop = inflow.berman_pressure_drop(geometry.aspect, v, channel.inertia)
    return {
        "berman_pressure_drop": drop * channel.stress,
        "berman_profile_error": math.sqrt(error / size),
    }
