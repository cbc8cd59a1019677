"""Fully developed laminar flow: between two plates, or through an inlet of any shape.

The height and the mean inlet velocity are the units, and v is the permeate velocity.
"""

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from osmostudy.channel.model import Channel
from osmostudy.discretisation.domain import WALLS, Domain
from osmostudy.discretisation.interpolation import boundary_dofs
from osmostudy.discretisation.spaces import function_space, owned_vector
from osmostudy.meshing.data import Boundary
from osmostudy.physics.water import Expr
from osmostudy.solvers.direct import Factors


def one_membrane(y: Expr, v: Expr) -> tuple[Expr, Expr]:
    """Return Poiseuille's parabola, with a cross-flow that meets the membrane's in the corner."""
    return 6 * y * (1 - y), -v * (1 - y)


def berman(x: Expr, y: Expr, v: Expr, reynolds: Expr) -> tuple[Expr, Expr]:
    """Return Berman's flow under even suction on both sides, to first order in R = ρvd/(2μ)."""
    eta, R = 2 * y - 1, reynolds * v / 2
    along = (1 - 2 * v * x) * 1.5 * (1 - eta**2) * (1 - R / 420 * (2 - 7 * eta**2 - 7 * eta**4))
    across = v * eta * ((3 - eta**2) / 2 - R / 280 * (2 - 3 * eta**2 + eta**6))
    return along, across


def berman_pressure_drop(x: Expr, v: Expr, reynolds: Expr) -> Expr:
    """Return p(0) − p(x) in Berman's flow, in units of μU/d."""
    return 12 * (1 - 27 / 35 * reynolds * v / 2) * (x - v * x**2)


def inlet_velocity(channel: Channel, domain: Domain) -> Expr:
    geometry = channel.case.geometry
    if geometry.mesh or geometry.side_walls:
        return developed_inflow(domain)
    y = ufl.SpatialCoordinate(domain.mesh)[1]
    v = domain.constant(channel.suction)
    if geometry.membranes == "both":
        return ufl.as_vector(berman(0, y, v, domain.constant(channel.gap_reynolds)))
    return ufl.as_vector(one_membrane(y, v))


def developed_inflow(domain: Domain) -> fem.Function:
    """Solve −Δw = −n within the inlet, with w = 0 on its rim, and scale to a mean speed of 1."""
    space = function_space(domain.mesh, "P2", vector=True)
    w, v, n = ufl.TrialFunction(space), ufl.TestFunction(space), domain.n
    ds, along = domain.ds(Boundary.INLET), ufl.Identity(domain.dimension) - ufl.outer(n, n)
    matrix = domain.matrix(ufl.inner(ufl.grad(w) * along, ufl.grad(v)) * ds)
    load = owned_vector(domain.compile(-ufl.dot(n, v) * ds))

    rim = boundary_dofs(domain, space, *WALLS, Boundary.MEMBRANE, Boundary.OUTLET)
    free = np.setdiff1d(boundary_dofs(domain, space, Boundary.INLET), rim)
    numbers = free + matrix.getOwnershipRange()[0]
    rows = PETSc.IS().createGeneral(numbers.astype(PETSc.IntType), domain.comm)
    inner = matrix.createSubMatrix(rows, rows)
    x, b = inner.createVecs()
    b.array[:] = load[free]
    factors = Factors(inner, domain.dimension - 1)
    factors.update()
    factors.apply(b, x)
    factors.release()

    profile = fem.Function(space)
    # b·x is the flow rate.
    profile.x.array[free] = x.array_r * domain.data.measure(Boundary.INLET) / b.dot(x)
    profile.x.scatter_forward()
    return profile
