"""A residual estimate of the sum of the errors of u, p and θ, and each cell's share in it.

It is that of the problem's equations, whatever terms a scheme adds to them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from ufl import avg, div, dot, grad, jump

from osmostudy.discretisation.domain import WALLS
from osmostudy.discretisation.membrane_terms import multiplier
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields, owned_vector
from osmostudy.discretisation.variables import Variables
from osmostudy.inputs.elements import Continuity
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import GivenSide, stress
from osmostudy.physics.water import Expr
from osmostudy.problem.measuring.norms import squared


class Indicators(NamedTuple):
    """The squares of the estimate's two parts, by the cells of the mesh data."""

    flow: NDArray
    salt: NDArray

    @property
    def estimate(self) -> float:
        return float(np.sqrt(self.flow.sum()) + np.sqrt(self.salt.sum()))


def indicators(s: Setting, found: Fields) -> Indicators:
    domain, f = s.domain, Variables(s.at(found.theta), found, Fields())
    space = fem.functionspace(domain.mesh, ("DG", 0, (2,)))
    flow, salt = ufl.TestFunction(space)
    # The residuals are in the velocity's units. The pressure's error is about μ times as large.
    form = sum((*_flow(f, (1 + f.viscosity) ** 2 * flow), *_salt(f, salt)), ufl.Form([]))
    rule = {"quadrature_degree": s.data_degree - 2 + s.bubble_excess}
    form = ufl.Form([term.reconstruct(metadata=rule) for term in form.integrals()])
    squares = owned_vector(domain.compile(form)).reshape(-1, 2)
    return Indicators(
        *np.abs(domain.gathered(squares[space.dofmap.list[: domain.owned_cells, 0]])).T
    )


def _less(value: Expr, given: Expr | None) -> Expr:
    return value if given is None else value - given


def _given_sides(s: Setting) -> tuple[GivenSide, ...]:
    problem = s.problem
    inlet = GivenSide((Boundary.INLET,), problem.inlet_velocity, problem.inlet_concentration)
    return problem.sides or (inlet, GivenSide(WALLS, problem.wall_velocity))


def _flow(f: Variables, w: Expr) -> Iterator[ufl.Form]:
    s, u, n, mu = f.setting, f.u, f.n, f.viscosity
    problem, ds, h = s.problem, s.domain.ds, f.h / s.velocity_degree
    sigma, forcing = stress(mu, u, f.p), problem.forcing_at_points
    momentum = f.force + div(sigma) - f.density * grad(u) * u
    if problem.viscosity_law:
        momentum += grad(u).T * grad(mu)
    penalty = s.boundary_penalty / mu if s.scheme.interior_penalty else 1 / h

    yield (squared(h / mu * momentum) + div(u) ** 2) * w * f.dx
    yield squared(jump(sigma, n)) * avg(h / mu**2 * w) * f.dS
    if s.scheme.u.continuity is not Continuity.FULL:
        yield squared(jump(u)) * avg(penalty * w) * f.dS
    for side in _given_sides(s):
        yield penalty * squared(_less(u, side.velocity)) * w * ds(*side.tags)
    traction = _less(sigma, forcing and forcing.stress) * n
    yield h * squared(traction / mu) * w * ds(Boundary.OUTLET)
    if s.domain.has(Boundary.SYMMETRY):
        shear = sigma * n - dot(sigma * n, n) * n
        yield (h * squared(shear / mu) + dot(u, n) ** 2 / h) * w * ds(Boundary.SYMMETRY)
    if problem.permeate_velocity:
        slip = _less(u, problem.wall_velocity)
        law = dot(u, n) - problem.permeate_velocity(f.theta, f.p)
        normal = multiplier(s, f.unknowns) + dot(sigma * n, n)
        misfits = penalty * squared(slip - dot(slip, n) * n) + law**2 / h + h * (normal / mu) ** 2
        yield misfits * w * ds(Boundary.MEMBRANE)


def _salt(f: Variables, w: Expr) -> Iterator[ufl.Form]:
    s, theta, n, D = f.setting, f.theta, f.n, f.diffusivity
    problem, ds, h = s.problem, s.domain.ds, f.h / s.salt_degree
    diffusive, forcing = -D * grad(theta), problem.forcing_at_points
    total = theta * f.u + diffusive

    yield (h / D * (f.source - div(total))) ** 2 * w * f.dx
    yield jump(total, n) ** 2 * avg(h / D**2 * w) * f.dS
    for side in (side for side in _given_sides(s) if side.concentration is not None):
        yield (theta - side.concentration) ** 2 / h * w * ds(*side.tags)
    carried, closed = [Boundary.OUTLET], [Boundary.MEMBRANE, Boundary.SYMMETRY]
    (carried if problem.sides else closed).extend(WALLS)
    yield (
        h
        * (dot(_less(diffusive, forcing and forcing.diffusive_flux), n) / D) ** 2
        * w
        * ds(*carried)
    )
    yield h * (dot(_less(total, forcing and forcing.total_flux), n) / D) ** 2 * w * ds(*closed)
