"""Every scheme against the paper's tables, its theoretical rates, and what it should conserve."""

import math

import numpy as np
import pandas as pd
import pytest

import osmostudy
from helpers import REFERENCE, errors_of, solved, verify
from osmostudy.errors import SolveError
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.resources import expected_unknowns

PAPER = pd.read_csv(REFERENCE / "paper_convergence.csv").query("domain == 'square'")
REGULAR = [name for name in CATALOGUE if name != "mini-p1"]


def predicted_unknowns(scheme, divisions):
    job = ProblemJob(domain="square", scheme=CATALOGUE[scheme], divisions=divisions)
    return expected_unknowns(job)


def rate(scheme, error, divisions):
    coarse, fine = (solved("square", scheme, n) for n in divisions)
    return math.log(coarse[error] / fine[error]) / math.log(coarse["h"] / fine["h"])


def test_unknowns_equal_the_papers_on_all_78_rows():
    counts = [predicted_unknowns(row.scheme, int(row.divisions)) for row in PAPER.itertuples()]
    assert len(counts) == 78
    assert counts == list(PAPER["dofs"])


@pytest.mark.parametrize("scheme", REGULAR)
def test_scheme_has_its_size_and_its_theoretical_rates(scheme):
    assert solved("square", scheme, 9)["dofs"] == predicted_unknowns(scheme, 9)
    order = CATALOGUE[scheme].u.order
    # The discontinuous pressure of p2b nears its rate only on finer meshes.
    divisions = (17, 33) if scheme.startswith("p2b") else (9, 17)
    for error in ("error_u", "error_p", "error_theta"):
        assert rate(scheme, error, divisions) > order - 0.2, error
    if CATALOGUE[scheme].u.is_hdiv or scheme.startswith(("cr", "sv")):
        assert solved("square", scheme, 17)["divergence"] < 1e-10


@pytest.mark.parametrize(
    ("scheme", "level"),
    [(f"bdm-k{k}", 3) for k in range(3)]
    + [(name, level) for name in ("cr", "cr-divfree", "th-p0", "th-p1") for level in (3, 4, 5)],
)
def test_errors_are_the_papers(scheme, level):
    paper = PAPER[(PAPER["scheme"] == scheme) & (PAPER["level"] == level)].iloc[0]
    ours = solved("square", scheme, int(paper["divisions"]))
    assert ours["dofs"] == paper["dofs"]
    for error in ("error_u", "error_p", "error_theta"):
        assert ours[error] == pytest.approx(paper[error], rel=0.03), error
    assert 1 / 3 < ours["error_lambda"] / paper["error_lambda"] < 3


def test_stabilisation_recovers_the_convergence_of_a_linear_multiplier():
    assert rate("th-p1", "error_lambda", (17, 33)) < 0.8
    for variant in ("skew", "incomplete", "sym"):
        assert rate(f"th-p1-{variant}", "error_lambda", (17, 33)) > 1.8


def velocity_change_under_a_gradient(scheme):
    velocities = []
    for size in (0.0, 1000.0):
        fields = {"u": "curl(sin(pi*x)*cos(y))", "theta": "exp(-x*y)", "parameters": {"a": size}}
        solution = osmostudy.solve(fields | {"p": "sin(x) + a*(x^3 + x*y^2)"}, scheme, 6)
        velocities.append(solution.u.x.array)
    return np.abs(velocities[1] - velocities[0]).max() / np.abs(velocities[0]).max()


@pytest.mark.parametrize("scheme", ["bdm-k0-exact", "rt-k1", "sv", "bdm-k0", "th-p0"])
def test_only_a_divergence_free_velocity_with_the_exact_multiplier_is_pressure_robust(scheme):
    is_robust, change = scheme not in ("bdm-k0", "th-p0"), velocity_change_under_a_gradient(scheme)
    assert change < 1e-9 if is_robust else change > 1e-3
    assert CATALOGUE[scheme].is_pressure_robust == is_robust


@pytest.mark.parametrize(("scheme", "order"), [("rt-k1", 1), ("rt-k2", 2), ("sv", 2)])
def test_the_other_divergence_free_families_have_just_their_order(scheme, order):
    for error in ("error_u", "error_p", "error_theta"):
        assert rate(scheme, error, (17, 33)) == pytest.approx(order, abs=0.15), error
    assert rate(scheme, "error_lambda", (17, 33)) > order - 0.15


@pytest.mark.parametrize("scheme", ["bdm-k0", "th-nitsche", "sv"])
def test_picard_reaches_newtons_solution(scheme):
    picard, newton = solved("square", scheme, 9, nonlinear="picard"), solved("square", scheme, 9)
    assert picard["newton_iterations"] > newton["newton_iterations"]
    assert errors_of(picard) == pytest.approx(errors_of(newton), rel=1e-6)


@pytest.mark.parametrize(
    "scheme",
    ["bdm-k0", "cr-divfree", "th-p0", "mini-p1-sym", pytest.param("rt-k1", marks=pytest.mark.slow)],
)
def test_schemes_converge_on_the_cube(scheme):
    coarse, fine = (solved("cube", scheme, n) for n in (4, 8))
    order = CATALOGUE[scheme].u.order
    refinement = math.log(fine["dofs"] / coarse["dofs"]) / 3
    for error in ("error_u", "error_p", "error_theta"):
        assert math.log(coarse[error] / fine[error]) / refinement > order - 0.2, error


@pytest.mark.parametrize(("domain", "scheme"), [("square", "mini-p1"), ("cube", "mini-p1")])
def test_too_many_constraints_are_a_failure(domain, scheme):
    with pytest.raises(SolveError, match="singular matrix"):
        solved(domain, scheme, 4)


def test_an_unstable_pair_of_elements_is_a_failure():
    locked = CATALOGUE["cr"].changed("test", velocity="P1", pressure="DG0")
    with pytest.raises(SolveError, match="singular matrix"):
        verify(ProblemJob(domain="square", scheme=locked, divisions=4))
