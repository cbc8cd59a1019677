"""How much a channel's solution changed between meshes, and the error that this suggests."""

from dolfinx import fem

from osmostudy.channel.model import Channel
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import normal_stress

# Doubling the cells cuts the error of a quadratic velocity's functionals by four at best. Two
# meshes that agree better than that may do so by chance.
_FASTEST_CONTRACTION = 1 / 4
# Assumed until two changes show a faster one: a sheet of salt resolves slowly at first.
_SLOWEST_CONTRACTION = 3 / 4


def estimated_error(change: float, earlier_change: float | None) -> float:
    """The sum of the changes still to come, if they shrink as the last did, but no less than it."""
    contraction = _SLOWEST_CONTRACTION
    if earlier_change:
        contraction = min(contraction, change / earlier_change)
    to_come = change * contraction / (1 - contraction)
    return max(change, to_come, _FASTEST_CONTRACTION * (earlier_change or 0))


def outlet_stress(s: Setting, found: Fields) -> float:
    """The mean of σn·n over the outlet, which should vanish: the error of a pressure read there.

    A constant pressure on long cells is off by half a cell's drop, and that can hardly change
    from one mesh to the next.
    """
    stress = normal_stress(s.problem.viscosity, found.u, found.p, s.domain.n)
    force = s.domain.integrate(stress * s.domain.ds(Boundary.OUTLET))
    return force / s.domain.data.measure(Boundary.OUTLET)


def membrane_change(s: Setting, now: fem.Function, before: fem.Function, channel: Channel) -> float:
    """Of flux and wall concentration, relative and in L¹, where opposite signs cannot cancel."""
    domain, g = s.domain, s.problem.permeate_velocity
    ds = domain.ds(Boundary.MEMBRANE, degree=s.data_degree)
    salt = domain.integrate(abs(now - before) * ds) / domain.integrate(abs(now) * ds)
    # At osmotic equilibrium the flux is rounding, and has no relative error.
    floor = 1e-6 * max(channel.law[:2]) * domain.data.measure(Boundary.MEMBRANE)
    flux = domain.integrate(abs(g(now)) * ds) + floor
    return max(salt, domain.integrate(abs(g(now) - g(before)) * ds) / flux if flux else 0)
