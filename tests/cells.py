"""A spacer's cell in creeping flow, on a coarse mesh."""

import pytest
from mpi4py import MPI

from osmostudy.discretisation.domain import Domain
from osmostudy.spacer.flow import CellFlow
from osmostudy.spacer.measures import measures_of
from osmostudy.spacer.mesher import mesh_cell
from osmostudy.spacer.resources import taylor_hood
from osmostudy.spacer.shape import Shape


def creeping(**keys):
    """G H²/(μU), and the porosity."""
    shape = Shape(**keys)
    cell, porosity = mesh_cell(shape, 0.7), measures_of(shape).porosity
    flow = CellFlow(Domain(cell.mesh, MPI.COMM_SELF), cell.periods, taylor_hood(2))
    flow.solve(0)
    assert flow.volume / flow.box == pytest.approx(porosity, abs=2e-3)
    return flow.gradient, porosity
