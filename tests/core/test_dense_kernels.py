"""Matrices assembled by BLAS are those of FFCx's own kernels."""

import pytest
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix
from mpi4py import MPI
from ufl import div, dot, grad

from osmostudy.discretisation.domain import Domain
from osmostudy.meshing.data import Boundary
from osmostudy.solvers.fast_assembly import DenseKernel
from osmostudy.spacer.geometry.mesher import mesh_cell
from osmostudy.spacer.geometry.shape import Shape


def test_a_stabilised_transport_term_on_a_curved_periodic_mesh():
    row = Shape(kind="zigzag", thickness=1e-3, spacing=3e-3, diameter=0.5e-3)
    domain = Domain(mesh_cell(row, 0.3).mesh, MPI.COMM_SELF)
    space = fem.functionspace(domain.mesh, ("P", 3))
    theta, tau = ufl.TrialFunction(space), ufl.TestFunction(space)
    x, y = ufl.SpatialCoordinate(domain.mesh)
    w = ufl.as_vector([1 + y, x * y])
    form = (
        (dot(grad(theta), grad(tau)) + dot(w, grad(theta)) * tau) * domain.dx(6)
        + (dot(w, grad(theta)) - div(grad(theta))) * dot(w, grad(tau)) * domain.dx(4)
        + theta * tau * domain.ds(Boundary.MEMBRANE, degree=6)
    )
    kernel = DenseKernel(domain, space, form)
    ours = kernel.add_to(kernel.pattern())
    theirs = assemble_matrix(domain.compile(form))
    ours.assemble()
    theirs.assemble()
    assert (ours - theirs).norm() == pytest.approx(0, abs=1e-11 * theirs.norm())
    in_cells = domain.matrix(ufl.Form(form.integrals_by_type("cell")))
    assert kernel.diagonal() == pytest.approx(in_cells.getDiagonal().array, rel=1e-9)
