"""Problems typed as formulas, and the paper's own set-up."""

import pytest

from helpers import ERRORS, OSMOSTUDY, ROOT, errors_of, record, run, solved, verify
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.text import read_yaml
from osmostudy.problem.definition.case import case_from
from osmostudy.problem.inputs import ProblemJob, domain_of

FLOW = {"u": ["y*(1 - y)", 0], "p": "2 - x", "theta": "1 + x*y"}
CUBE = {
    "u": ["sin(π*z)·cos(π*y)", "−cos(pi*x)*sin(pi*z)", "sin(pi*x)*cos(pi*y)"],
    "p": "sin(x² + y^2 + z**2)",
    "theta": "e^(-x*y*z)",
}


def solve(entries, scheme, divisions):
    problem = case_from(entries, "mine.yaml", {})
    domain = domain_of(problem)
    return verify(
        ProblemJob(domain=domain, scheme=CATALOGUE[scheme], divisions=divisions, case=problem)
    )


def test_the_papers_square_typed_out_gives_the_built_in_errors(tmp_path):
    options = ["--scheme", "bdm-k0", "--divisions", 9, "--out", tmp_path / "record"]
    run([*OSMOSTUDY, "verify", "--problem", ROOT / "config/problems/paper-square.yaml", *options])
    built_in = errors_of(solved("square", "bdm-k0", 9))
    assert list(record(tmp_path / "record")[ERRORS]) == pytest.approx(built_in, rel=1e-8)


def test_the_papers_cube_typed_out_gives_the_built_in_errors():
    built_in = errors_of(solved("cube", "bdm-k0", 4))
    assert errors_of(solve(CUBE, "bdm-k0", 4)) == pytest.approx(built_in, rel=1e-8)


def test_fields_in_the_discrete_spaces_are_found_exactly_for_any_coefficients():
    coefficients = {"viscosity": 0.03, "density": 2, "diffusivity": 0.4}
    assert max(errors_of(solve(FLOW | coefficients, "bdm-k1", 3))) < 1e-8


def test_the_upwind_flux_at_the_inlet_keeps_the_error_as_the_viscosity_falls():
    entries = read_yaml(ROOT / "config" / "problems" / "through-flow.yaml")
    scheme = CATALOGUE["bdm-k1-exact"].changed("test", upwind_inflow=True)
    thick, thin = (
        verify(ProblemJob(domain="square", scheme=scheme, divisions=8, case=problem))
        for problem in (case_from(entries, "mine", {"viscosity": mu}) for mu in (1, 1e-4))
    )
    assert thin["error_u"] < 2 * thick["error_u"] and thin["start"] != "exact fields"
