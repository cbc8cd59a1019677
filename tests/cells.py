"""A spacer's cell in creeping flow, on a coarse mesh."""

import pytest
from mpi4py import MPI

from osmostudy.discretisation.domain import Domain
from osmostudy.spacer.geometry.mesher import mesh_cell
from osmostudy.spacer.geometry.shape import Shape
from osmostudy.spacer.geometry.sizes import sizes_of
from osmostudy.spacer.resources import taylor_hood
from osmostudy.spacer.solving.flow import CellFlow, gradient_of


def creeping(**keys):
    """G H²/(μU), and the porosity."""
    shape = Shape(**keys)
    cell, porosity = mesh_cell(shape, 0.7), sizes_of(shape).porosity
    flow = CellFlow(Domain(cell.mesh, MPI.COMM_SELF), cell.periods, taylor_hood(2))
    flow.solve(0)
    assert flow.volume / flow.box == pytest.approx(porosity, abs=2e-3)
    return gradient_of(flow.state), porosity
