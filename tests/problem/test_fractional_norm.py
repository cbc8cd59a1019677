import math

import numpy as np
import pytest
import ufl
from hypothesis import given
from hypothesis import strategies as st
from mpi4py import MPI

from osmostudy.discretisation.domain import Domain
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.problem.measuring.fractional_norm import inverse_root_rule, negative_half_norm


@pytest.mark.parametrize("waves", [(0,), (1,), (7,), (1, 0), (2, 3)])
def test_a_cosine_has_its_known_norm(waves):
    """It is an eigenfunction of 1 − Δ, with the eigenvalue 1 + π²|k|²."""
    domain = Domain(unit_box(len(waves) + 1, 16 // len(waves)), MPI.COMM_SELF)
    x = ufl.SpatialCoordinate(domain.mesh)
    cosine = math.prod(ufl.cos(domain.constant(k * math.pi) * x[i]) for i, k in enumerate(waves))
    square_in_l2 = math.prod(0.5 if k else 1 for k in waves)
    eigenvalue = 1 + math.pi**2 * sum(k**2 for k in waves)
    expected = math.sqrt(square_in_l2 / math.sqrt(eigenvalue))
    assert negative_half_norm(domain, cosine, 3) == pytest.approx(expected, rel=1e-4)


@given(st.floats(1, 9))
def test_the_rule_is_accurate_over_the_whole_spectrum(decades):
    eigenvalues = np.logspace(0, decades, 50)
    shifts, weights = inverse_root_rule(10**decades)
    approximation = (weights / (eigenvalues[:, None] + shifts)).sum(axis=1)
    assert approximation == pytest.approx(eigenvalues**-0.5, rel=1e-6)
