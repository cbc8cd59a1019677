"""Each kind of factors solves its matrix, and those in single precision are really smaller."""

import numpy as np
import pytest
from mpi4py import MPI

from helpers import ERRORS, mpi, record, run, verify_command
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import alike_unknowns, function_space, owned_size
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.solvers import direct
from systems import papers_system


def linearised(dimension, divisions):
    system = papers_system(dimension, divisions, CATALOGUE["th-p0"])
    system.update_state(system.y, at_rest=True)
    system.update_jacobian()
    return system


def error_of(factors, matrix):
    exact, found = matrix.createVecs()
    exact.array[:] = np.random.default_rng(0).standard_normal(exact.size)
    factors.update()
    factors.apply(matrix @ exact, found)
    return (found - exact).norm() / exact.norm()


def test_single_precision_halves_the_factors():
    if not direct._has_single_precision():
        pytest.skip("this build of MUMPS has only double precision")
    system = linearised(3, 6)
    exact, single = system.factors(), system.factors(low_rank=True, accuracy=1e-12)
    assert error_of(exact, system.jacobian) < 1e-11 < error_of(single, system.jacobian) < 1e-3
    assert single.megabytes < 0.65 * exact.megabytes


def test_plain_factors_solve_a_saddle_point_and_know_their_error():
    system = linearised(2, 6)
    factors = direct.PlainFactors(system.jacobian)
    assert error_of(factors, system.jacobian) < 1e-4
    assert 0 < factors.error() < 1e-4


def test_the_unknowns_of_an_edge_a_face_or_a_cell_are_one_run():
    domain = Domain(unit_box(3, 2), MPI.COMM_SELF)
    space = function_space(domain.mesh, "P5")
    runs, topology = alike_unknowns(space), domain.mesh.topology
    assert runs.sum() == owned_size(space)
    assert len(runs) <= sum(topology.index_map(d).size_local for d in range(4))


def test_a_quadratic_salt_is_factorised_on_two_ranks(tmp_path):
    for ranks in (1, 2):
        command = verify_command("cube", "bdm-k1", 4, tmp_path / str(ranks))
        run([*mpi(ranks), *command, "--solver", "iterative"])
    one, two = (record(tmp_path / name)[ERRORS].tolist() for name in "12")
    assert two == pytest.approx(one, rel=1e-6)
