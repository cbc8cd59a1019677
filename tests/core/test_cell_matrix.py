"""The velocity's matrix, kept cell by cell, acts as the sparse one does."""

import numpy as np
import pytest
from ufl import as_vector, avg, div, dot, grad, jump

from osmostudy.discretisation.fields import U
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.scheme_entry import SchemeEntry
from osmostudy.inputs.solver import SolverSettings
from osmostudy.solvers.multigrid.smoother import Smoother, Smoothing
from systems import papers_system


def both_systems(dimension, scheme, **changes):
    scheme = SchemeEntry(base=scheme, **changes).scheme("tested", CATALOGUE, "the test")
    by_cells = papers_system(dimension, 2, scheme, SolverSettings(linear="iterative"))
    sparse = papers_system(dimension, 2, scheme)
    assert by_cells.assembler.is_by_cells and not sparse.assembler.is_by_cells
    for system in (by_cells, sparse):
        system.update_state(system.y, at_rest=True)
        system.update_jacobian()
    return by_cells, sparse


def assert_same_products(found, expected, tolerance):
    x = expected.createVecRight()
    x.array[:] = np.random.default_rng(0).standard_normal(x.size)
    assert (found @ x - expected @ x).norm() < tolerance * (expected @ x).norm()


SCHEMES = [(3, "bdm-k0"), (3, "bdm-k1"), (3, "cr-divfree"), (3, "th-p0"), (2, "bdm-k2-exact")]


@pytest.mark.parametrize(("dimension", "scheme"), SCHEMES)
def test_products_equal_those_of_the_sparse_matrix(dimension, scheme):
    by_cells, sparse = both_systems(dimension, scheme)
    assert by_cells.scale == pytest.approx(sparse.scale, rel=1e-10)
    assert_same_products(by_cells.linear[U, U], sparse.linear[U, U], 1e-12)


def alike_in_cells(f):
    return dot(f.u, f.v) * f.dx


def alike_on_facets(f):
    return dot(jump(grad(f.u), f.n), avg(f.v)) * f.dS


def mixing(f):
    turned = as_vector([-f.u[1], f.u[0]])
    return (div(f.u) * div(f.v) + dot(turned, f.v)) * f.dx + dot(avg(turned), avg(f.v)) * f.dS


@pytest.mark.parametrize(
    ("term", "is_scalar"), [(alike_in_cells, True), (alike_on_facets, True), (mixing, False)]
)
def test_an_own_term_is_kept_whole_and_as_a_scalar_where_it_can_be(term, is_scalar):
    by_cells, sparse = both_systems(2, "bdm-k1", terms=[term])
    assert_same_products(by_cells.blocks[U, U], sparse.blocks[U, U], 1e-12)
    further = by_cells.blocks[U, U].getPythonContext().parts["general"]
    assert (len(further.dense.rows) == 0) == is_scalar


@pytest.mark.parametrize(("dimension", "scheme"), SCHEMES)
def test_many_smoothing_steps_solve_the_sparse_matrix(dimension, scheme):
    by_cells, sparse = both_systems(dimension, scheme)
    matrix = by_cells.linear[U, U].getPythonContext()
    exact, found = sparse.linear[U, U].createVecs()
    exact.array[:] = np.random.default_rng(0).standard_normal(exact.size)
    smoother = Smoother(matrix, matrix.parts["constant"], Smoothing(40, 1 / 800))
    for _ in range(12):
        smoother.improve(sparse.linear[U, U] @ exact, found)
    assert (found - exact).norm() < 1e-4 * exact.norm()
