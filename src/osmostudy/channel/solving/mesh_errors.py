"""What changed between two meshes, and what the flow's mesh cannot hold. All are relative."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from ufl import dot

from osmostudy.channel.measuring.balances import over
from osmostudy.channel.meshes.true_outline import SOLID
from osmostudy.channel.solving.flow import ChannelFlow
from osmostudy.channel.solving.linearised_law import LinearisedLaw
from osmostudy.channel.solving.salt import Salt
from osmostudy.discretisation.spaces import function_space, set_cell_values
from osmostudy.meshing.data import Boundary
from osmostudy.physics.water import Expr

MEMBRANE, OUTLET = Boundary.MEMBRANE, Boundary.OUTLET
_NOTHING = 1e-12  # an integral of θ or of its flux, where there is no salt


class OutlineError(NamedTuple):
    """The error of the flow that comes from flat facets in place of curved walls."""

    shrinking: float = 0.0
    """The part from the curves of a second-order mesh, which refinement follows."""
    lasting: float = 0.0
    """The part from the polygons of a first-order mesh, which refinement keeps."""


def by_moved_walls(flow: ChannelFlow, gaps: NDArray) -> float:
    """Return how much the flow would change if the walls moved by the `gaps` of their cells.

    Moving a wall by δ changes the dissipation ∫|∇u|² dx by ∫δ|∇u|² ds (Pironneau, J. Fluid Mech.
    59, 1973, 117), and the pressure drop with it.
    """
    if not gaps.any():
        return 0.0
    domain, square = flow.domain, ufl.inner(ufl.grad(flow.state.u), ufl.grad(flow.state.u))
    gap = fem.Function(function_space(domain.mesh, "DG0"))
    set_cell_values(domain, gap, gaps)
    walls = domain.ds(*SOLID)
    return domain.integrate(gap * square * walls) / domain.integrate(square * domain.dx())


def pressure_change(flow: ChannelFlow, earlier_drop: float) -> float:
    """Return the drop's change, or the mean of σn·n over the outlet if that is larger.

    A constant pressure on long cells is off by half a cell's drop at either end, and that can
    hardly change from one mesh to the next.
    """
    domain, drop = flow.domain, flow.pressure_drop
    stress = flow.system.variables.normal_stress(flow.state.u, flow.state.p)
    left = domain.integrate(stress * domain.ds(OUTLET)) / domain.data.measure(OUTLET)
    return max(abs(earlier_drop / drop - 1), abs(2 * left / drop))


def shear_change(flow: ChannelFlow, before: fem.Function) -> float:
    """Return the change of u in the cells on the membrane, in L¹ so that nothing cancels.

    The gradient itself would be noise in the slivers beside a spacer's contact.
    """
    domain, u, mesh = flow.domain, flow.state.u, flow.domain.data
    touches = np.isin(mesh.cells, mesh.facets_on(MEMBRANE)).sum(axis=1) >= mesh.dimension
    near = fem.Function(function_space(domain.mesh, "DG0"))
    set_cell_values(domain, near, touches)
    dx = domain.dx(2 * flow.degree)
    change, size = (domain.integrate(near * ufl.sqrt(dot(w, w)) * dx) for w in (u - before, u))
    return change / size


def _over_membrane(salt: Salt, integrand: Expr) -> float:
    return over(salt.discretisation, MEMBRANE, abs(integrand))


def _total_flux(salt: Salt) -> float:
    """Return the flux's integral, with a floor, as at osmotic equilibrium it is rounding."""
    floor = 1e-6 * salt.flow.channel.flux_scale * salt.domain.data.measure(MEMBRANE)
    return _over_membrane(salt, salt.law.permeate_velocity(salt.theta)) + floor + 1e-300


def membrane_change(salt: Salt, before: fem.Function) -> float:
    """Return the largest change of a flux or of the wall's concentration, in L¹."""
    g, now = salt.law.permeate_velocity, salt.theta
    flux = _over_membrane(salt, g(now) - g(before)) / _total_flux(salt)
    others: list[Callable] = [lambda theta: theta]
    if isinstance(salt.law, LinearisedLaw):  # j then follows no one wall's θ
        others.append(salt.law.salt_flux)
    sizes = (_over_membrane(salt, f(now)) + _NOTHING for f in others)
    changes = (_over_membrane(salt, f(now) - f(before)) for f in others)
    return max(flux, *np.divide(list(changes), list(sizes)))


def flows_share(salt: Salt, shear_error: float) -> float:
    """Return the error of the flux that comes from the flow's mesh.

    That is of the wall's shear, suction and viscosity. Mass transfer goes as the cube root of the
    shear, and matters as far as polarisation lowers the flux.
    """
    flow, g = salt.flow, salt.law.permeate_velocity
    if flow.channel.is_pure_water:
        return 0.0
    area, flux = salt.domain.data.measure(MEMBRANE), _total_flux(salt)
    lost = _over_membrane(salt, g(salt.theta) - g(salt.system.variables.transport.background))
    unresolved = _over_membrane(salt, dot(salt.wind, salt.domain.n) - g(salt.theta)) / flux
    if flow.viscosity_excess is not None:
        seen = fem.Function(salt.pressure.function_space)
        salt.nesting.prolong(flow.viscosity_excess, seen)
        unresolved += _over_membrane(salt, seen - salt.viscosity_excess) / area
    return lost / (lost + flux) * (shear_error + unresolved) / 3
