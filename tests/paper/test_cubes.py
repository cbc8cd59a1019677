"""The unit cube's meshes, and the errors on them, against the paper's."""

import pytest

from helpers import facets_of, solved
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.meshing.data import Boundary
from osmostudy.paper.references import paper_convergence
from osmostudy.paper.report.comparison import tolerance
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.resources import expected_unknowns

PAPER = paper_convergence().query("domain == 'cube'").set_index(["scheme", "divisions"])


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
