"""The unit cube's meshes, and the errors on them, against the paper's."""

import gmsh
import numpy as np
import pytest
import ufl
from mpi4py import MPI

from helpers import solved
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.setting import Setting
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.meshing.data import Boundary, distinct
from osmostudy.meshing.session import gmsh_session
from osmostudy.physics.problem import Problem
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.references import paper_convergence
from osmostudy.problem.report.reproduction.comparison import tolerance
from osmostudy.problem.resources import expected_unknowns

PAPER = paper_convergence().query("domain == 'cube'").set_index(["scheme", "divisions"])


def facets_of(mesh):
    corners = mesh.cells[:, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]]
    return distinct(corners.reshape(-1, 3))[0]


@pytest.mark.parametrize(
    ("divisions", "misfit"), [(1, 0), (4, 0.04), (8, 0.03), (16, 0.01), (20, 0.0005)]
)
def test_the_cubes_have_nearly_the_papers_unknowns(divisions, misfit):
    mesh = unit_box(3, divisions)
    u, multiplier = 3 * len(facets_of(mesh)), len(mesh.facets_on(Boundary.MEMBRANE))
    count = u + len(mesh.cells) + multiplier + len(mesh.points)
    assert count == pytest.approx(PAPER.loc[("bdm-k0", divisions), "dofs"], rel=misfit)
    job = ProblemJob(domain="cube", scheme=CATALOGUE["bdm-k0"], divisions=divisions)
    assert expected_unknowns(job) == pytest.approx(count, rel=0.15)


@pytest.mark.parametrize(
    "scheme", ["bdm-k0", "cr-divfree", pytest.param("bdm-k1", marks=pytest.mark.slow)]
)
def test_the_errors_on_the_third_cube_are_the_papers(scheme):
    ours, theirs = solved("cube", scheme, 8), PAPER.loc[scheme, 8]
    for error in ("error_u", "error_p", "error_theta"):
        assert ours[error] == pytest.approx(theirs[error], rel=0.05), error


def test_only_u_and_theta_on_the_three_finest_cubes_are_judged_at_5_percent():
    for quantity in ("error_u", "error_theta"):
        allowed = [str(tolerance("cube", quantity, n)) for n in (1, 4, 8, 16, 20)]
        assert allowed == ["20 %", "20 %", "5 %", "5 %", "5 %"]
        assert str(tolerance("square", quantity, 20)) == "3 %"
    for quantity in ("error_p", "error_lambda", "dofs", "h"):
        assert str(tolerance("cube", quantity, 20)) == "20 %"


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
    problem = Problem(density=None, viscosity=domain.constant(1.0), diffusivity=None)
    s = Setting(domain, problem, CATALOGUE["bdm-k0"])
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
