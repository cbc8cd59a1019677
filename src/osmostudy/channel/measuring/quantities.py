"""The quantities of a solved channel, in SI units. docs/channel-files.md defines each."""

import math

import basix
import numpy as np
import ufl
from numpy.typing import NDArray
from ufl import dot

from osmostudy.channel.measuring.balances import balances, over
from osmostudy.channel.model import Channel
from osmostudy.channel.solving import inflow
from osmostudy.channel.solving.flow import ChannelFlow
from osmostudy.channel.solving.salt import Salt
from osmostudy.channel.streams import PairedChannel
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import cell_values, lagrange
from osmostudy.discretisation.transfer import basis_within
from osmostudy.meshing.data import Boundary, distinct, faces, measures, owners
from osmostudy.physics.water import Expr

INLET, OUTLET, MEMBRANE = Boundary.INLET, Boundary.OUTLET, Boundary.MEMBRANE


def wall_traction(mu: Expr, u: Expr, p: Expr, n: Expr, penalty: Expr) -> Expr:
    """Return what the fluid exerts on a wall, with Nitsche's penalty on slip as a part of it."""
    return p * n - mu * ufl.grad(u) * n + penalty * (u - dot(u, n) * n)


def on_lattice(values: NDArray, dimension: int, degree: int) -> NDArray:
    """Evaluate `cell_values` at points finer than the nodes, between which overshoots hide."""
    element = lagrange(dimension, degree)
    points = basix.create_lattice(element.cell_type, 8, basix.LatticeType.equispaced, True)
    return np.tensordot(values, element.tabulate(0, points)[0, :, :, 0], (1, 1))


def flow_quantities(flow: ChannelFlow) -> dict[str, float | None]:
    s, channel, u, p = flow.discretisation, flow.channel, flow.state.u, flow.state.p
    d, n = s.domain.dimension, s.domain.n
    centre_line, geometry = channel.centre_line, channel.case.geometry
    drop, drag = flow.pressure_drop, None
    # In a user's mesh, spacers may be there without a group of their own.
    if centre_line.direction and (geometry.mesh is None or s.domain.has(Boundary.SPACER)):
        mu = 1 if flow.viscosity_excess is None else 1 + flow.viscosity_excess
        penalty = s.boundary_penalty if s.scheme.interior_penalty else 0
        traction = wall_traction(mu, u, p, n, penalty)
        force = over(s, Boundary.SPACER, dot(traction, s.domain.constant(centre_line.direction)))
        halves = 2 if geometry.side_walls else 1
        drag = halves * force * channel.stress * channel.height ** (d - 1)
    velocities = on_lattice(cell_values(s.domain, u, flow.degree), d, flow.degree)
    friction = 4 * drop * channel.height / (channel.length * channel.gap_reynolds)
    backflow = over(s, OUTLET, abs(dot(u, n)) - dot(u, n)) / 2
    return {
        "pressure_drop": drop * channel.stress,
        "max_speed": math.sqrt((velocities**2).sum(axis=1).max()) * channel.speed,
        "reynolds": channel.reynolds,
        "friction_factor": None if centre_line.is_branched else friction,
        "spacer_drag": drag,
        "outlet_extension": channel.extension or None,
        "outlet_backflow": backflow / s.domain.data.measure(INLET),
    }


def mean_flux(salt: Salt) -> float:
    law = salt.law.permeate_velocity(salt.theta)
    return over(salt.discretisation, MEMBRANE, law) / salt.domain.data.measure(MEMBRANE)


def _extremes(salt: Salt) -> tuple[NDArray, NDArray]:
    """Return the lowest and the highest θ in each cell."""
    degree = salt.degree
    values = cell_values(salt.domain, salt.theta, degree)
    parts = (on_lattice(part, salt.domain.dimension, degree) for part in np.array_split(values, 20))
    ends = [(part.min(axis=(1, 2)), part.max(axis=(1, 2))) for part in parts]
    lowest, highest = zip(*ends, strict=True)
    return np.concatenate(lowest), np.concatenate(highest)


def overshoots(salt: Salt) -> NDArray:
    """Return the fraction by which θ leaves its physical bounds, in each cell."""
    (lowest, highest), (low, high) = _extremes(salt), _bounds(salt)
    return np.maximum(low - lowest, (highest - high) / max(high, 1) if high < math.inf else 0).clip(
        0
    )


def _bounds(salt: Salt) -> tuple[float, float]:
    """Return the maximum principle's bounds. They hang on where the membrane leaves salt behind."""
    channel, theta = salt.flow.channel, salt.theta
    if not isinstance(channel, PairedChannel):
        return channel.concentration_bounds(salt.flow.pressure_drop * channel.stress)
    left = theta * salt.law.permeate_velocity(theta) - salt.law.salt_flux(theta)
    net, whole = (over(salt.discretisation, MEMBRANE, each) for each in (left, abs(left)))
    feed, nearly_all = channel.inlet_concentration, (1 - 1e-6) * whole
    return feed if net >= nearly_all else 0, feed if -net >= nearly_all else math.inf


def salt_quantities(salt: Salt) -> dict[str, float | None]:
    s, channel, theta = salt.discretisation, salt.flow.channel, salt.theta
    water, solute = balances(salt)
    un, law = dot(salt.wind, s.domain.n), salt.law.permeate_velocity(theta)
    area, inlet = s.domain.data.measure(MEMBRANE), channel.inlet_concentration
    flux, wall = water.through_membrane / area, over(s, MEMBRANE, theta) / area
    # The concentration of what crosses. Only behind a single stream is that a permeate's.
    passing = _ratio(solute.through_membrane, water.through_membrane) if salt.passage else 0.0
    permeate = None if isinstance(channel, PairedChannel) else passing
    outlet = solute.outflow / water.outflow
    misfit = _ratio(over(s, MEMBRANE, (un - law) ** 2), over(s, MEMBRANE, law**2))
    lowest, highest = _extremes(salt)
    concentrations = {
        "outlet_concentration": outlet,
        "outlet_wall_concentration": _at_membrane_end(salt),
        "mean_wall_concentration": wall,
        "min_concentration": lowest.min(),
        "max_concentration": highest.max(),
        "permeate_concentration": permeate,
    }
    membrane_area = channel.inlet_area and channel.inlet_area * channel.membrane_ratio
    unit = channel.concentration_unit
    return {
        **{name: None if c is None else c * unit for name, c in concentrations.items()},
        "mean_permeate_velocity": flux * channel.speed,
        "mean_salt_flux": solute.through_membrane / area * channel.speed * unit,
        "permeate_flow": membrane_area and membrane_area * flux * channel.speed,
        "polarisation_modulus": wall / inlet if inlet else None,
        "recovery": water.through_membrane / water.inflow,
        "rejection": None if permeate is None or channel.is_pure_water else 1 - permeate,
        "sherwood": _sherwood(flux * channel.peclet, wall, (inlet + outlet) / 2, passing or 0.0),
        "schmidt": channel.peclet / channel.gap_reynolds,
        "membrane_misfit": None if misfit is None else math.sqrt(misfit),
        "concentration_overshoot": overshoots(salt).max(),
    }


def _ratio(numerator: float, denominator: float) -> float | None:
    """Divide, or return None where no water crosses the membrane but for rounding."""
    return numerator / denominator if abs(denominator) > 1e-25 else None


def _sherwood(suction: float, wall: float, bulk: float, permeate: float) -> float | None:
    """Return Sh from the film model, (θ_wall − θp)/(θ_bulk − θp) = exp(v/k)."""
    if (wall - permeate) * (bulk - permeate) <= 0 or abs(wall - bulk) < 1e-8:
        return None
    sherwood = 2 * suction / math.log((wall - permeate) / (bulk - permeate))
    return sherwood if sherwood > 0 else None


def _at_membrane_end(salt: Salt) -> float | None:
    """Return the mean of θ where the membrane meets the outlet or an extension, in 2D or 3D."""
    mesh, degree = salt.domain.data, salt.degree
    d, channel = mesh.dimension, salt.flow.channel
    ends = [distinct(faces(mesh.facets_on(part), d - 1))[0] for part in (MEMBRANE, OUTLET)]
    if channel.extension:
        is_last = np.isclose(mesh.points[ends[0], 0] * channel.height, channel.length, 1e-9, 0)
        ends[1] = ends[0][is_last.all(axis=1)]
    joints, place = distinct(np.concatenate(ends))
    if not len(joints := joints[np.bincount(place) == 2]):
        return None
    cells = owners(mesh.cells, joints)
    points, weights = basix.make_quadrature(basix.CellType.interval, degree)
    basis = basis_within(mesh, cells, mesh.points[joints[:, [0, -1]]], points, degree)
    means = weights @ (basis @ cell_values(salt.domain, salt.theta, degree)[cells])
    return float(np.average(means[:, 0], weights=measures(mesh.points, joints) if d == 3 else None))


def berman_comparison(domain: Domain, u: Expr, channel: Channel) -> dict[str, float]:
    """Compare an empty channel with Berman's flow, under the suction that the feed gives."""
    geometry = channel.case.geometry
    if geometry.membranes != "both" or geometry.spacers or geometry.side_walls:
        return {}
    if channel.case.fluid.solute:  # his fluid has one viscosity
        return {}
    v = channel.suction
    x, y = ufl.SpatialCoordinate(domain.mesh)
    exact = ufl.as_vector(inflow.berman(x, y, *map(domain.constant, (v, channel.gap_reynolds))))
    error, size = (domain.integrate(dot(e, e) * domain.dx(8)) for e in (u - exact, exact))
    drop = inflow.berman_pressure_drop(geometry.aspect, v, channel.gap_reynolds)
    misfit = math.sqrt(error / size)
    return {"berman_pressure_drop": drop * channel.stress, "berman_profile_error": misfit}
