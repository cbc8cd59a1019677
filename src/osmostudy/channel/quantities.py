"""The quantities of a solved channel, in SI units. docs/channels.md defines each."""

import math

import basix
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI
from ufl import dot

from osmostudy.channel.model import Channel
from osmostudy.discretisation import salt_terms, weak_form
from osmostudy.discretisation.essential import boundary_dofs
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields, function_space, owned_vector
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import Expr, stress
from osmostudy.runtime.compilation import compile_expression
from osmostudy.runtime.parallel import concatenated

INLET, OUTLET, MEMBRANE = Boundary.INLET, Boundary.OUTLET, Boundary.MEMBRANE


def wall_traction(s: Setting, found: Fields) -> Expr:
    """What the fluid exerts on a wall. Under Nitsche's method the penalty on slip is part of it."""
    n = s.domain.n
    traction = -stress(s.problem.viscosity, found.u, found.p) * n
    if s.scheme.interior_penalty:
        traction += s.boundary_penalty * (found.u - dot(found.u, n) * n)
    return traction


def _over(s: Setting, part: Boundary, integrand: Expr) -> float:
    return s.domain.integrate(integrand * s.domain.ds(part, degree=s.data_degree))


def _mean(s: Setting, part: Boundary, integrand: Expr) -> float:
    return _over(s, part, integrand) / s.domain.data.measure(part)


def flow_quantities(s: Setting, found: Fields, channel: Channel) -> dict[str, float | None]:
    d, un = s.domain.dimension, dot(found.u, s.domain.n)
    drop = _mean(s, INLET, found.p) - _mean(s, OUTLET, found.p)
    course, inflow = channel.course, s.domain.data.measure(INLET)
    # In a user's mesh, spacers may be there without a group of their own.
    has_spacers = channel.case.geometry.mesh is None or Boundary.SPACER in s.domain.data.tags
    drag = None
    if has_spacers and course.direction:
        along = dot(wall_traction(s, found), s.domain.constant(course.direction))
        drag = _over(s, Boundary.SPACER, along) * channel.stress * channel.height ** (d - 1)
    friction = 4 * drop * channel.height / (channel.length * channel.inertia)
    return {
        "pressure_drop": drop * channel.stress,
        "max_speed": math.sqrt(_extremes(s, dot(found.u, found.u))[1]) * channel.speed,
        "reynolds": channel.reynolds,
        "friction_factor": None if course.is_branched else friction,
        "spacer_drag": drag,
        "outlet_backflow": _over(s, OUTLET, abs(un) - un) / 2 / inflow,
    }


def has_backflow(s: Setting, u: Expr) -> bool:
    """Through whole facets of the outlet: within one, a coarse velocity dips below zero."""
    domain = s.domain
    cell = ufl.TestFunction(function_space(domain.mesh, "DG0"))
    flows = owned_vector(domain.compile(dot(u, domain.n) * cell * domain.ds(OUTLET)))
    return domain.comm.allreduce(-flows.clip(max=0).sum()) > 1e-4 * domain.data.measure(INLET)


def salt_quantities(s: Setting, found: Fields, channel: Channel) -> dict[str, float | None]:
    theta, un, passage = found.theta, dot(found.u, s.domain.n), s.problem.salt_passage
    law = s.problem.permeate_velocity(theta)
    water_in, water_out = -_over(s, INLET, un), _over(s, OUTLET, un)
    salt_in, salt_out = water_in + _inlet_diffusion(s, found), _over(s, OUTLET, theta * un)
    water_through = _over(s, MEMBRANE, law)
    salt_through = _over(s, MEMBRANE, passage(theta)) if passage else 0.0

    flux, wall = water_through / s.domain.data.measure(MEMBRANE), _mean(s, MEMBRANE, theta)
    permeate = _ratio(salt_through, water_through) if passage else 0.0
    bulk = (1 + salt_out / water_out) / 2
    misfit = _ratio(_over(s, MEMBRANE, (un - law) ** 2), _over(s, MEMBRANE, law**2))
    lowest, highest = _extremes(s, theta)
    concentrations = {
        "outlet_wall_concentration": _at_membrane_end(s, theta),
        "mean_wall_concentration": wall,
        "min_concentration": lowest,
        "max_concentration": highest,
        "permeate_concentration": permeate,
    }
    feed = channel.case.operation.concentration
    return {
        **{name: None if c is None else c * feed for name, c in concentrations.items()},
        "mean_permeate_velocity": flux * channel.speed,
        "polarisation_modulus": wall,
        "recovery": water_through / water_in,
        "rejection": None if permeate is None or channel.is_pure_water else 1 - permeate,
        "sherwood": _sherwood(flux * channel.peclet, wall, bulk, permeate or 0.0),
        "water_imbalance": abs(water_in - water_out - water_through) / water_in,
        "salt_imbalance": abs(salt_in - salt_out - salt_through) / water_in,
        "membrane_misfit": None if misfit is None else math.sqrt(misfit),
        "concentration_overshoot": max(0, *_beyond(channel.concentration_bounds, lowest, highest)),
    }


def _beyond(bounds: tuple[float, float], lowest: float, highest: float) -> tuple[float, float]:
    return bounds[0] - lowest, highest / bounds[1] - 1


def _ratio(numerator: float, denominator: float) -> float | None:
    """None where no water crosses the membrane, but for rounding."""
    return numerator / denominator if abs(denominator) > 1e-25 else None


def _sherwood(suction: float, wall: float, bulk: float, permeate: float) -> float | None:
    """From the film model, (θ_wall − θp)/(θ_bulk − θp) = exp(v/k), on the hydraulic diameter."""
    if min(wall, bulk) <= permeate or abs(wall - bulk) < 1e-8:
        return None
    sherwood = 2 * suction / math.log((wall - permeate) / (bulk - permeate))
    return sherwood if sherwood > 0 else None


def _inlet_diffusion(s: Setting, found: Fields) -> float:
    """The salt that diffuses in: the equation tested with the basis functions of the inlet."""
    tau = fem.Function(found.theta.function_space)
    tau.x.array[boundary_dofs(s.domain, tau.function_space, INLET)] = 1
    tau.x.scatter_forward()
    transport = weak_form.salt_transport(s, found.u, found.theta, tau)
    return s.domain.integrate(salt_terms.diffusion(s, found.theta, tau) + transport)


def _at_membrane_end(s: Setting, theta: fem.Function) -> float | None:
    """The mean over the nodes where membrane and outlet meet."""
    membrane, outlet = (
        boundary_dofs(s.domain, theta.function_space, p) for p in (MEMBRANE, OUTLET)
    )
    values = concatenated(s.domain.comm, theta.x.array[np.intersect1d(membrane, outlet)])
    return float(values.mean()) if len(values) else None


def _extremes(s: Setting, scalar: Expr) -> tuple[float, float]:
    """Over a lattice in each cell, finer than the nodes, between which overshoots hide."""
    mesh, comm = s.domain.mesh, s.domain.comm
    points = basix.create_lattice(mesh.basix_cell(), 8, basix.LatticeType.equispaced, True)
    cells = np.arange(mesh.topology.index_map(s.domain.dimension).size_local, dtype=np.int32)
    values = compile_expression(scalar, points).eval(mesh, cells)
    return (
        comm.allreduce(float(values.min(initial=np.inf)), MPI.MIN),
        comm.allreduce(float(values.max(initial=-np.inf)), MPI.MAX),
    )
