"""The velocity's matrix, kept cell by cell, acts as the sparse one does."""

import numpy as np
import pytest
from mpi4py import MPI

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import U
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.solver import SolverSettings
from osmostudy.paper.problems.case import ProblemCase
from osmostudy.paper.problems.unit_box import unit_box
from osmostudy.paper.solving.discrete_problem import ManufacturedProblem
from osmostudy.solvers.system import System


@pytest.mark.parametrize(
    ("dimension", "scheme"),
    [(3, "bdm-k0"), (3, "bdm-k1"), (3, "cr-divfree"), (3, "th-p0"), (2, "bdm-k2-exact")],
)
def test_products_equal_those_of_the_sparse_matrix(dimension, scheme):
    domain = Domain(unit_box(dimension, 2), MPI.COMM_SELF)
    setting = ManufacturedProblem(domain, ProblemCase(), CATALOGUE[scheme]).setting()
    by_cells, sparse = System(setting, solver=SolverSettings(linear="iterative")), System(setting)
    assert by_cells.is_by_cells and not sparse.is_by_cells
    assert by_cells.scale == pytest.approx(sparse.scale, rel=1e-10)

    x, expected = sparse.linear[U, U].createVecs()
    x.array[:] = np.random.default_rng(0).standard_normal(x.size)
    sparse.linear[U, U].mult(x, expected)
    found, cells = x.duplicate(), by_cells.linear[U, U].getPythonContext()
    for real, tolerance in ((np.float64, 1e-12), (np.float32, 1e-5)):
        cells.copy(real).as_petsc().mult(x, found)
        assert (found - expected).norm() < tolerance * expected.norm()
