"""The unit cube's meshes repeat, and the penalties on tetrahedra take the right sizes."""

import gmsh
import numpy as np
import pytest
import ufl
from mpi4py import MPI

from helpers import facets_of, solved
from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.domain import Domain
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.meshing.session import gmsh_session
from osmostudy.problem.definition.unit_box import unit_box


def test_a_cube_repeats_whatever_was_meshed_before_and_leaves_no_trace(
    tmp_path, monkeypatch, capfd
):
    monkeypatch.chdir(tmp_path)
    first = unit_box(3, 4).digest()
    with gmsh_session(MeshSizeMax=0.4, OptimizeNetgen=1, RandomSeed=7):
        gmsh.model.occ.addSphere(0, 0, 0, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(3)
        assert unit_box(3, 4).digest() == first
    assert unit_box(3, 4).digest() == first
    assert capfd.readouterr() == ("", "") and not list(tmp_path.iterdir())


def test_the_penalty_goes_by_the_facets_longest_edge():
    domain = Domain(mesh := unit_box(3, 3), MPI.COMM_SELF)
    s = Discretisation(domain, CATALOGUE["bdm-k0"])
    area = ufl.FacetArea(domain.mesh)
    inner = s.interior_penalty / area("+") * domain.dS(0)
    outer = s.boundary_penalty / area * ufl.ds(domain.mesh)
    corners = mesh.points[facets_of(mesh)]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    assert domain.integrate(inner + outer) == pytest.approx(np.sum(20 / longest), rel=1e-12)


def test_the_stabilisation_does_no_harm_on_flat_cells():
    plain, stabilised = (solved("cube", scheme, 4) for scheme in ("th-p0", "th-p1-sym"))
    for error in ("error_u", "error_p", "error_theta"):
        assert stabilised[error] == pytest.approx(plain[error], rel=0.1), error
