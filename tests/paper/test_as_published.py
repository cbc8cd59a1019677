"""The steps by which the paper's tables were probably computed, against those tables."""

import numpy as np
import pandas as pd
import pytest
import ufl
from mpi4py import MPI

import osmostudy
from helpers import OSMOSTUDY, REFERENCE, mpi, record, run, verify
from osmostudy.discretisation.domain import Domain
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.paper.published import TABLES, as_published, steps_of
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.measuring.fractional_norm import broken_negative_half_norm

PAPER = pd.read_csv(REFERENCE / "paper_convergence.csv").set_index(["scheme", "divisions"])
ON_THE_SQUARE = [s for table in TABLES.values() if table.domain == "square" for s in table.schemes]
FIELDS = {"u": "u", "p": "p", "theta": "theta", "lambda_broken": "lambda"}


def job_of(scheme, divisions):
    return ProblemJob(domain="square", scheme=CATALOGUE[scheme], divisions=divisions)


def worst_misfit(job):
    ours, theirs = verify(job), PAPER.loc[job.scheme.name, job.divisions]
    return max(abs(ours[f"error_{a}"] / theirs[f"error_{b}"] - 1) for a, b in FIELDS.items())


@pytest.mark.parametrize("scheme", ON_THE_SQUARE)
def test_all_four_errors_are_the_papers(scheme):
    assert worst_misfit(as_published(job_of(scheme, 10 if "bdm" in scheme else 9))) < 0.03


@pytest.mark.parametrize(("scheme", "divisions", "count"), [("bdm-k0", 20, 1), ("th-p1-sym", 2, 3)])
def test_no_step_can_be_left_out(scheme, divisions, count):
    job = job_of(scheme, divisions)
    assert len(steps_of(job)) == count and worst_misfit(as_published(job)) < 0.01
    for step in steps_of(job):
        assert worst_misfit(as_published(job, without=step)) > 0.03, step.name


def test_the_second_norm_leaves_the_solve_and_the_first_norm_alone():
    plain, measured = verify(job := job_of("th-p0", 9)), verify(as_published(job))
    assert measured["error_lambda"] == plain["error_lambda"]
    assert "error_lambda_broken" not in plain


@pytest.mark.parametrize("waves", [(3,), (1, 2)])
def test_a_cosine_has_its_known_broken_norm(waves):
    domain = Domain(unit_box(len(waves) + 1, 16 // len(waves)), MPI.COMM_SELF)
    x = ufl.SpatialCoordinate(domain.mesh)
    cosine = np.prod([ufl.cos(k * np.pi * x[axis]) for axis, k in enumerate(waves)])
    expected = (0.5 ** len(waves) / (1 + np.pi**2 * np.sum(np.square(waves))) ** 0.5) ** 0.5
    assert broken_negative_half_norm(domain, cosine, 3, 20) == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_two_ranks_measure_the_cubes_membrane_as_one_does(tmp_path):
    (tmp_path / "p.yaml").write_text("broken_norm: {extra_degree: 2}")
    options = ["--domain", "cube", "--scheme", "bdm-k1", "--divisions", 3, "--problem", "p.yaml"]
    run([*mpi(2), *OSMOSTUDY, "verify", *options, "--out", "r"], cwd=tmp_path)
    alone = osmostudy.verify("bdm-k1", "cube", 3, problem=tmp_path / "p.yaml")
    assert record(tmp_path / "r")["error_lambda_broken"] == pytest.approx(
        alone["error_lambda_broken"], rel=1e-6
    )
    assert alone["error_lambda_broken"] == pytest.approx(alone["error_lambda"], rel=0.05)


@pytest.mark.parametrize(
    ("scheme", "problem", "message"),
    [
        ({"base": "th-p0", "membrane_nitsche": "whole"}, None, "needs interior_penalty"),
        ({"base": "rt-k1", "boundary_flux": "points"}, None, "is for a BDM velocity"),
        ("th-nitsche", {"broken_norm": {}}, "has no multiplier"),
        ("cr", {"broken_norm": {"penalty": 1}}, "broken_norm.penalty"),
    ],
)
def test_an_option_that_cannot_take_effect_is_refused(scheme, problem, message):
    with pytest.raises(osmostudy.InputError, match=message):
        osmostudy.verify(scheme, divisions=2, problem=problem)
