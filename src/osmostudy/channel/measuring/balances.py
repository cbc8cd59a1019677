"""The water and the salt that enter and leave a channel, and how well they balance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from ufl import dot

from osmostudy.channel.solving.salt import Salt
from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.equation import Kind
from osmostudy.discretisation.fields import Fields
from osmostudy.discretisation.interpolation import boundary_dofs
from osmostudy.discretisation.weak_form import weak_form
from osmostudy.meshing.data import Boundary
from osmostudy.physics.water import Expr

INLET, OUTLET, MEMBRANE = Boundary.INLET, Boundary.OUTLET, Boundary.MEMBRANE


class Balance(NamedTuple):
    """The flows of water, or of salt, in a channel's own units."""

    inflow: float
    outflow: float
    through_membrane: float


def over(s: Discretisation, part: Boundary, integrand: Expr) -> float:
    return s.domain.integrate(integrand * s.domain.ds(part, degree=s.data_degree))


def balances(salt: Salt) -> tuple[Balance, Balance]:
    """Return those of the water and of the salt."""
    s, theta, un = salt.discretisation, salt.theta, dot(salt.wind, salt.domain.n)
    permeate = over(s, MEMBRANE, salt.law.permeate_velocity(theta))
    water = Balance(-over(s, INLET, un), over(s, OUTLET, un), permeate)
    brought = water.inflow * salt.flow.channel.inlet_concentration + _inlet_diffusion(salt)
    passed = over(s, MEMBRANE, salt.passage(theta)) if salt.passage else 0.0
    return water, Balance(brought, over(s, OUTLET, theta * un), passed)


def imbalances(salts: Sequence[Salt]) -> dict[str, float]:
    """Return the worst share of the inflow that is lost: in any stream, or between the two."""
    channels, flows = [salt.flow.channel for salt in salts], np.array(list(map(balances, salts)))
    inflows = flows[:, :1, 0]
    lost = np.abs(flows @ [1, -1, -1] / inflows).max(axis=0)
    if len(salts) == 2:
        units = np.array([[1, c.concentration_unit] for c in channels])
        units *= [[c.speed * c.height] for c in channels]
        between = (units * (flows @ [1, -1, 0])).sum(axis=0) / (units * inflows).sum(axis=0)
        lost = np.maximum(lost, np.abs(between))
    return {"water_imbalance": float(lost[0]), "salt_imbalance": float(lost[1])}


def _inlet_diffusion(salt: Salt) -> float:
    """Return the salt that diffuses in, by testing the equation with the inlet's basis."""
    f, tau = salt.system.variables, fem.Function(salt.theta.function_space)
    tau.x.array[boundary_dofs(f.domain, tau.function_space, INLET)] = 1
    tau.x.scatter_forward()
    tested = replace(f, tests=Fields(theta=tau))
    return f.domain.integrate(weak_form(tested, Kind.LINEAR, Kind.NONLINEAR))
