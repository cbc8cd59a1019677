"""Fully developed laminar flow through an inlet of any shape."""

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix
from petsc4py import PETSc

from osmostudy.discretisation.domain import WALLS, Domain
from osmostudy.discretisation.essential import boundary_dofs
from osmostudy.discretisation.spaces import function_space, owned_vector
from osmostudy.meshing.data import Boundary
from osmostudy.solvers.direct import Factors


def developed_inflow(domain: Domain) -> fem.Function:
    """Solve −Δw = −n within the inlet, with w = 0 on its rim, and scale to a mean speed of 1."""
    space = function_space(domain.mesh, "P2", vector=True)
    w, v, n = ufl.TrialFunction(space), ufl.TestFunction(space), domain.n
    ds, along = domain.ds(Boundary.INLET), ufl.Identity(domain.dimension) - ufl.outer(n, n)
    matrix = assemble_matrix(domain.compile(ufl.inner(ufl.grad(w) * along, ufl.grad(v)) * ds))
    matrix.assemble()
    load = owned_vector(domain.compile(-ufl.dot(n, v) * ds))

    rim = boundary_dofs(domain, space, *WALLS, Boundary.MEMBRANE, Boundary.OUTLET)
    free = np.setdiff1d(boundary_dofs(domain, space, Boundary.INLET), rim)
    rows = PETSc.IS().createGeneral(
        (free + matrix.getOwnershipRange()[0]).astype(PETSc.IntType), domain.comm
    )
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
