"""Problems beyond Newton's method or a fixed quadrature."""

import math

import numpy as np
import pandas as pd
import pytest
import ufl

import osmostudy
from helpers import ERRORS, OSMOSTUDY, errors_of, mpi, record, run, solved, verify
from osmostudy import InputError
from osmostudy.discretisation.interpolation import interpolated
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.paper.report.tables import write_convergence
from osmostudy.problem.definition import case as problem_file
from osmostudy.problem.definition.case import case_from
from osmostudy.problem.inputs import ProblemJob, domain_of
from osmostudy.problem.records import CONVERGENCE
from osmostudy.problem.report.convergence import convergence_table
from osmostudy.problem.report.figures import draw_problem
from osmostudy.problem.report.verdict import about_solves, about_sweep
from osmostudy.problem.solving import quadrature_mesh, strategy
from osmostudy.records import parquet
from osmostudy.solvers.system import System
from systems import on_unit_box

THROUGH = {"u": ["(2 + cos(pi*x))*sin(pi*y)", "-cos(pi*y)*sin(pi*x)"], "p": "sin(x^2 + y^2)"}
THROUGH["theta"] = "exp(-x*y)"
LAYER = THROUGH | {"theta": "exp(-y/eps)", "diffusivity": 1e-3, "parameters": {"eps": 1e-3}}
POISEUILLE = {"u": ["4*y*(1 - y)", 0], "p": "8*nu*(1 - x)", "theta": "exp(-x*y)", "viscosity": 0.1}


def solve(entries, scheme="bdm-k1", divisions=8):
    problem = case_from(entries, "mine.yaml", {})
    job = {"scheme": CATALOGUE[scheme], "divisions": divisions, "source": "mine.yaml"}
    return verify(ProblemJob(domain=domain_of(problem), case=problem, **job))


def discrete(entries, scheme, divisions):
    case = case_from(entries, "mine.yaml", {})
    return on_unit_box(case.dimension, divisions, CATALOGUE[scheme], case)


def test_a_small_viscosity_is_reached_by_continuation_and_the_record_says_so(monkeypatch, tmp_path):
    entries = THROUGH | {"viscosity": 1e-2}
    honest = solve(entries, divisions=16)
    assert honest["start"] == "continuation" and "failed from rest" in honest["warnings"]
    assert honest["newton_iterations"] > 27

    monkeypatch.setattr(strategy.SolverStrategy, "_by_continuation", lambda _: None)
    helped = solve(entries, divisions=16)
    assert helped["start"] == "exact fields" and "began at those" in helped["warnings"]
    assert helped["newton_iterations"] == 25 + 2
    assert errors_of(honest) == pytest.approx(errors_of(helped), rel=1e-5)

    parquet.write(parquet.rows([honest, helped | {"level": 1}], CONVERGENCE), tmp_path / "rows")
    write_convergence([tmp_path / "rows"], tmp_path / "t.parquet")
    assert "| continuation |" in (text := (tmp_path / "t.md").read_text(encoding="utf-8"))
    assert "| exact fields |" in text
    draw_problem([tmp_path / "t.parquet"], tmp_path / "t.png")
    continued, restarted = about_solves("mine", pd.read_parquet(tmp_path / "t.parquet"))
    assert "1 of 2 solves needed continuation" in continued and "exact fields" in restarted


def test_an_easy_problem_starts_from_rest_without_a_warning():
    found = solve(POISEUILLE)
    assert (found["start"], found["warnings"]) == ("rest", "")
    assert errors_of(found) == pytest.approx([4.320e-5, 4.928e-6, 1.045e-5, 1.420e-3], rel=1e-3)


@pytest.mark.parametrize(
    ("scheme", "divisions", "u", "across", "eps"),
    [
        ("bdm-k0", 16, ["0", "0"], "y", 1e-3),
        ("bdm-k0", 5, ["0", "0"], "(1 - x)", 1e-5),
        ("th-p0", 9, ["0", "0"], "y", 2e-2),
        ("cr", 2, ["0", "0", "0"], "z", 1e-2),
    ],
)
def test_the_norms_of_a_thin_layer_have_their_closed_form(scheme, divisions, u, across, eps):
    """The discrete fields are 0 for p, and the linear function `across` for θ."""
    layer = f"exp(-{across}/eps)"
    entries = {"u": u, "p": layer, "theta": layer, "parameters": {"eps": eps}}
    problem = discrete(entries, scheme, divisions)
    found = System(problem.discretisation, problem.model()).variables
    x, *_, last = ufl.SpatialCoordinate(problem.domain.mesh)
    found.theta.interpolate(
        interpolated(found.theta.function_space, 1 - x if "x" in across else last)
    )
    errors = problem.errors(found)
    of_values, of_slopes = eps / 2 - 2 * eps**2 + 1 / 3, 1 / (2 * eps) + 2 + 1
    assert errors["error_p"] == pytest.approx(math.sqrt(eps / 2), rel=1e-3)
    assert errors["error_theta"] == pytest.approx(math.sqrt(of_values + of_slopes), rel=1e-3)
    assert not list(problem.unresolved())


def test_the_source_of_a_thin_layer_cancels_its_flux():
    """Together they act on τ = xy as (∇θ, ∇τ) does."""
    entries = {"u": [0, 0], "p": 0, "theta": "exp(-y/1e-3) + tanh((y - 0.37)/1e-3)"}
    problem = discrete(entries, "th-p0", 4)
    x, y = ufl.SpatialCoordinate(problem.domain.mesh)
    source = problem.model().scalars["theta"].projected_load
    assert problem.domain.integrate(source * x * y * problem.domain.dx(4)) == pytest.approx(
        (2 - 1) / 2, rel=1e-3
    )


@pytest.mark.slow
def test_a_layer_on_the_membrane_keeps_nearly_all_its_norm_on_two_ranks_too(tmp_path):
    sides = {"left": "inlet", "right": "outlet", "bottom": "membrane", "top": "wall"}
    layer = LAYER | {"boundaries": sides}  # which are named, so that none is upwinded
    found = solve(layer, "bdm-k0", 16)
    assert found["error_theta"] == pytest.approx(math.sqrt(1 / 2e-3), rel=0.01)
    (tmp_path / "p.yaml").write_text(repr(layer))
    options = ["--scheme", "bdm-k0", "--divisions", 16, "--out", tmp_path / "two"]
    run([*mpi(2), *OSMOSTUDY, "verify", "--problem", tmp_path / "p.yaml", *options])
    assert list(record(tmp_path / "two")[ERRORS]) == pytest.approx(errors_of(found), rel=1e-5)


def test_a_layer_beyond_any_quadrature_is_unresolved_and_has_no_errors(tmp_path):
    problem = {"u": [0, 0], "p": 0, "theta": "exp(-y/1e-12)"}
    table = osmostudy.verify("bdm-k0", problem=problem, divisions=[2, 4], out=tmp_path / "r")
    assert list(table["status"]) == ["unresolved"] * 2
    assert table[[*ERRORS, "rate_theta", "estimate"]].isna().all(axis=None)
    assert "theta is too thin for the quadrature" in table["warnings"][0]
    assert list(about_solves("it", table)) == [
        "In it, 2 of 2 solves are unresolved, and give no results (bdm-k0)."
    ]


def test_a_solution_whose_viscosity_is_negative_is_unresolved_and_has_no_outputs():
    """θ = 4x(1 − x) is zero on the sides that give it, so only the solution shows the fault."""
    cold = {"theta": 0}
    problem = {"source": 8, "boundaries": {"left": cold, "right": cold}}
    problem["outputs"] = {"peak": {"value": "theta", "at": [0.5, 0.5]}}
    sound, unsound = (
        osmostudy.verify("th-p0", problem=problem | {"viscosity": law}, divisions=4)
        for law in ("1.1 - theta", "0.9 - theta")
    )
    assert sound["status"] == "converged" and sound["peak"] == pytest.approx(1, rel=0.05)
    assert unsound["status"] == "unresolved" and pd.isna(unsound["peak"])
    assert "the viscosity falls to" in unsound["warnings"]


def test_a_sharp_tanh_does_not_overflow():
    entries = POISEUILLE | {"theta": "tanh((y - 0.5)/1e-3)", "diffusivity": 1e-3}
    assert solve(entries)["error_theta"] == pytest.approx(math.sqrt(4 / 3e-3), rel=0.05)


def test_an_overflow_that_the_samples_miss_is_still_not_blamed_on_newton(monkeypatch):
    monkeypatch.setattr(problem_file, "_errors_in_box", lambda case: [])
    with pytest.raises(InputError, match=r"mine\.yaml: u or p: the source term .* is not finite"):
        solve(POISEUILLE | {"u": ["1/(1 + exp((0.7 - y)/1e-3))", 0]})


def test_a_formula_too_deep_for_the_form_compiler_is_named():
    nested = {f"a{n + 1}": f"erfc(a{n})" for n in range(24)} | {"a0": "y"}
    with pytest.raises(InputError, match="theta: nests too deep"):
        solve(POISEUILLE | {"definitions": nested, "theta": "a24"}, "bdm-k0", 2)


@pytest.mark.parametrize("size", [1e-12, 1e9])
def test_the_errors_of_stokes_flow_scale_with_its_data(size):
    def errors(a):
        fields = {"u": "curl(a*sin(x + 2*y))", "p": "a*cos(x*y)", "theta": 0, "density": 0}
        found = solve(fields | {"parameters": {"a": a}}, "bdm-k1-exact", 4)
        assert ("rounding allows" in found["warnings"]) == (a > 1)
        return [found["error_u"] / a, found["error_p"] / a]

    assert errors(size) == pytest.approx(errors(1), rel=1e-5)


@pytest.mark.parametrize(("kink", "exact"), [(0.5, True), (0.37, False)])
def test_a_kink_in_the_salt_gets_its_concentrated_source(kink, exact):
    entries = POISEUILLE | {"theta": "abs(x - a)", "parameters": {"a": kink}}
    coarse, fine = (solve(entries, divisions=n)["error_theta"] for n in (4, 16))
    assert fine < (1e-8 if exact else 0.75 * coarse)


def test_kovasznays_flow_as_the_textbook_writes_it():
    entries = {
        "u": ["1 - exp(lambda*x)*cos(2*pi*y)", "lambda/(2*pi)*exp(lambda*x)*sin(2*pi*y)"],
        "p": "(1 - exp(2*lambda.*x))./2",
        "theta": "exp(-x*y)",
        "viscosity": "1/40",
        "parameters": {"lambda": "20 - sqrt(400 + 4*pi.^2)"},
    }
    expected = [7.307e-2, 1.934e-3, 5.028e-4, 1.421e-3]
    assert errors_of(solve(entries)) == pytest.approx(expected, rel=1e-3)


def test_rounding_errors_get_no_rate_and_no_ratio():
    rows = [
        {"domain": "square", "scheme": "cr", "level": n, "h": 2.0**-n, "divisions": 4, "error_u": e}
        for n, e in enumerate([3e-14, 1e-13])
    ]
    table = convergence_table(parquet.rows(rows, CONVERGENCE).to_pandas())
    assert np.isnan(table["rate_u"]).all()
    _, finding = about_sweep("s", table.assign(changes='{"density": 1}', density=[1, 2]))
    [row] = finding.table.frame.to_dict("records")
    assert row["note"] == "exact but for rounding" and row["growth"] is None
    assert "fold" not in finding.text


def test_a_sweeps_finding_ranks_only_the_schemes_that_solved_every_point():
    errors = {"a": [1, 1.001], "b": [1, 3], "c": [2, 200], "d": [1, 9], "e": [1, None]}
    table = pd.DataFrame(
        {"scheme": scheme, "force": force, "error_u": error, "divisions": 4}
        for scheme, both in errors.items()
        for force, error in zip([1, 100], both, strict=True)
    ).assign(changes='{"force": 1}')
    _, finding = about_sweep("s", table)
    assert "not change with a; it grows 3-fold with b; it grows 100-fold with c." in finding.text
    assert list(finding.table.frame["note"]) == ["", "", "", "", "no solution at 100"]
    assert finding.text.endswith("of d lie between these. Not compared: e (no solution at 100).")


def test_a_finer_quadrature_changes_nothing_for_fields_that_need_none(monkeypatch):
    plain = solve(THROUGH)
    monkeypatch.setattr(quadrature_mesh, "_NEGLIGIBLE", 1e-4)
    monkeypatch.setattr(quadrature_mesh, "_FOR_SOURCES", 1e-4)
    assert discrete(THROUGH, "bdm-k1", 8)._nesting
    assert errors_of(solve(THROUGH)) == pytest.approx(errors_of(plain), rel=5e-3)


@pytest.mark.parametrize("scale", [3, 3.5])
def test_another_root_is_set_aside_and_the_record_says_so(scale):
    """From rest, Newton's method finds a root with e(u) above 5 on every mesh."""
    fields = {"u": ["cos(pi*x)*sin(pi*y)", "-cos(pi*y)*sin(pi*x)"], "p": "sin(x^2 + y^2)"}
    coarse, fine = (solve(fields | {"theta": f"{scale}*exp(-x*y)"}, divisions=n) for n in (4, 8))
    assert math.log2(coarse["error_u"] / fine["error_u"]) == pytest.approx(2, abs=0.25)
    assert fine["error_u"] == pytest.approx(solved("square", "bdm-k1", 8)["error_u"], rel=0.1)
    assert fine["start"] != "rest" and "from rest" in fine["warnings"]
