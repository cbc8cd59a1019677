"""A scheme's own terms, against built-in terms, a problem's physics and the other solver."""

import json
import textwrap

import numpy as np
import pytest
import ufl
from ufl import avg, div, dot, grad, inner, jump

import osmostudy
from helpers import CASES, ERRORS, OSMOSTUDY, mpi, record, run
from osmostudy import InputError, verify
from osmostudy.discretisation.flow import incompressibility

TERMS = """
from ufl import avg, div, grad, inner, jump

def grad_div(f):
    return f.parameters["gamma"] * div(f.u) * div(f.v) * f.dx

def gradient_jumps(f):
    return avg(f.h) * inner(jump(grad(f.u)), jump(grad(f.v))) * f.dS
"""


def grad_div(f):
    return f.parameters["gamma"] * div(f.u) * div(f.v) * f.dx


def more_penalty(f):
    return 20 * inner(jump(f.u), jump(f.v)) / avg(f.h) * f.dS


def errors(row):
    return list(row[ERRORS].dropna())


def with_terms(base, *terms, **parameters):
    return {"base": base, "terms": list(terms), "parameters": parameters}


def test_grad_div_holds_the_divergence_down_and_is_in_the_record():
    plain, none, held = (
        verify(scheme, divisions=6)
        for scheme in ("th-p1-sym", *(with_terms("th-p1-sym", grad_div, gamma=g) for g in (0, 1e4)))
    )
    assert errors(none) == pytest.approx(errors(plain), rel=1e-9)
    assert held["divergence"] < plain["divergence"] / 30
    scheme = json.loads(held["inputs"])["scheme"]
    assert scheme["terms"][0]["name"] == "grad_div" and scheme["parameters"] == {"gamma": 1e4}


@pytest.mark.parametrize(
    "scheme", [with_terms("th-p1-sym", grad_div, gamma=10), with_terms("bdm-k1", more_penalty)]
)
def test_every_solver_finds_the_same(scheme):
    direct, plain = (
        verify(scheme, divisions=6, solver="direct"),
        verify(scheme["base"], divisions=6),
    )
    iterative = verify(scheme, divisions=6, solver="iterative")
    assert iterative["solver"] == "multigrid" and not iterative["warnings"]
    assert direct["error_p"] != pytest.approx(plain["error_p"], rel=0.01)
    for other in (iterative, verify(scheme, divisions=6, nonlinear="picard")):
        assert errors(other) == pytest.approx(errors(direct), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["div", "jumps"])
def test_a_configs_terms_on_two_ranks_and_in_3d(tmp_path, scheme):
    (tmp_path / "terms.py").write_text(TERMS)
    (tmp_path / "config.yaml").write_text(
        "schemes:\n  div: {base: th-p0-sym, terms: [terms.py:grad_div], parameters: {gamma: 10}}\n"
        "  jumps: {base: bdm-k0, terms: [terms.py:gradient_jumps]}\n"
    )
    direct = verify(scheme, "cube", 3, config=tmp_path / "config.yaml", solver="direct")
    options = ["--config", "config.yaml", "--scheme", scheme, "--domain", "cube", "--divisions", 3]
    for ranks, solver in [(1, "iterative"), (2, "iterative"), (2, "direct")]:
        run(
            [*mpi(ranks), *OSMOSTUDY, "verify", *options, "--solver", solver, "--out", "r"],
            cwd=tmp_path,
        )
        found = record(tmp_path / "r")
        assert found["solver"] == {"iterative": "multigrid"}.get(solver, solver)
        assert errors(found) == pytest.approx(errors(direct), rel=1e-6)


def test_a_term_in_every_unknown_gets_its_whole_derivative(newton_residuals):
    def tangle(f):
        inside = 0.3 * f.p**2 * f.theta * f.v[0] + 0.1 * f.p * f.u[1] * f.tau - 0.05 * f.p**3 * f.q
        return 0.1 * (inside * f.dx - 0.1 * f.lam**3 * f.theta * f.xi * f.ds("membrane"))

    verify(with_terms("th-p1-sym", tangle), divisions=4, solver="direct")
    *_, before, after = (norm for norm in newton_residuals() if norm > 1e-13)
    assert after < 30 * before**2 and before < 1e-3


@pytest.mark.slow
def test_a_drag_as_a_term_is_that_as_a_force_though_it_has_no_derivative_at_rest():
    def forchheimer(f):
        return 50 * ufl.sqrt(dot(f.u, f.u)) * dot(f.u, f.v) * f.dx(degree=6)

    cavity = {"boundaries": {"top": {"u": ["16*x^2*(1 - x)^2", 0]}}}
    as_term = osmostudy.solve(cavity, with_terms("th-p0", forchheimer), 6)
    as_force = osmostudy.solve(cavity | {"force": "-50*norm(u)*u"}, "th-p0", 6)
    assert as_term.u.x.array == pytest.approx(as_force.u.x.array, abs=1e-9)
    assert np.abs(as_term.u.x.array - osmostudy.solve(cavity, "th-p0", 6).u.x.array).max() > 0.01


@pytest.mark.slow
def test_a_term_can_stabilise_equal_orders():
    def pspg(f):
        residual = f.density * grad(f.u) * f.u + grad(f.p) - f.force
        return -(f.h**2) / (12 * f.viscosity) * dot(residual, grad(f.q)) * f.dx(degree=4)

    linear = {"base": "mini-p0-sym", "velocity": "P1", "terms": [pspg]}
    table = verify(linear, divisions=[8, 16])
    assert table["rate_u"][1] == pytest.approx(1, abs=0.1) and table["rate_p"][1] > 1


def test_a_built_in_term_serves_as_a_users():
    """Twice −(p, div v) halves the pressure, and leaves the velocity."""
    cavity = {"boundaries": {"top": {"u": [1, 0]}}}
    once, twice = (
        osmostudy.solve(cavity, s, 4) for s in ("th-p0", with_terms("th-p0", incompressibility))
    )
    assert twice.p.x.array == pytest.approx(once.p.x.array / 2, abs=1e-8)


def test_a_parameter_that_no_term_asks_for_is_refused():
    with pytest.raises(osmostudy.InputError, match=r"parameters\.beta: would have no effect"):
        verify(with_terms("th-p1-sym", grad_div, gamma=10, beta=1), divisions=2)


@pytest.mark.parametrize(
    ("body", "line", "message"),
    [
        ("return div(f.w) * f.q * f.dx", 4, "f has no 'w'"),
        ("return f.parameters['gama'] * f.p * f.q * f.dx", 4, "did you mean 'gamma'"),
        ("return f.u * f.v * f.dx", 4, "ValueError"),
        ("return f.p * f.q * f.ds('lefft')", 4, "did you mean 'left'"),
        ("return 1 / 0", 4, "ZeroDivisionError"),
        ("f.p * f.q * f.dx", 3, "returns nothing"),
        ("return f.p * f.q", 3, "multiply by a measure"),
        ("return f.p * f.dx", 3, "needs just one of"),
        ("return div(f.v) * f.q * f.dx", 3, "needs just one of"),
        ("return (f.q + 1) * f.dx", 3, "needs just one of"),
        ("return f.p * f.q * f.dS", 3, "has two values"),
        ("return f.p * jump(f.q) * f.dS", 3, "has two values"),
        ("return f.lam * f.q * f.dx", 3, "on the membrane alone"),
        ("return f.p * f.q * f.dx(1)", 4, "no region is called 1"),
        ("return f.p * f.q * dx(1)", 3, "unknown place"),
        ("return (f.p", 4, "not valid Python"),
    ],
)
def test_a_mistake_is_told_by_its_file_and_line(tmp_path, body, line, message):
    (tmp_path / "my terms.py").write_text(
        f"from ufl import *\n\ndef term(f):\n{textwrap.indent(body, '    ')}\n"
    )
    config = tmp_path / "config.yaml"
    config.write_text(
        "schemes: {mine: {base: th-p1-sym, terms: ['my terms.py:term'], parameters: {gamma: 1}}}"
    )
    with pytest.raises(InputError, match=f"my terms.py, line {line}: .*{message}"):
        verify("mine", divisions=2, config=config)


def test_only_a_configs_file_is_run_and_only_by_a_solve_that_uses_it(tmp_path):
    mark, terms = tmp_path / "ran", tmp_path / "terms.py"
    terms.write_text(f"open({str(mark)!r}, 'w')\ndef term(f): return 0\n")
    entry = {"base": "bdm-k1", "terms": [f"{terms}:term"]}
    with pytest.raises(InputError, match="only where a study's config names it"):
        verify(entry, divisions=2)
    with pytest.raises(InputError, match="unknown key 'terms'"):
        verify("bdm-k1", divisions=2, problem={"terms": entry["terms"]})
    scheme = {"name": "x", "velocity": "P2", "pressure": "P1", "multiplier": "DG0", "salt": "P2"}
    changes = {"numerics.scheme": scheme | {"terms": [{"name": "term", "file": str(terms)}]}}
    with pytest.raises(InputError, match="only problems take"):
        osmostudy.load_case(CASES / "single-membrane.yaml", changes)
    (tmp_path / "config.yaml").write_text(json.dumps({"schemes": {"mine": entry}}))
    verify("bdm-k1", divisions=2, config=tmp_path / "config.yaml")
    assert not mark.exists()
    verify("mine", divisions=2, config=tmp_path / "config.yaml")
    assert mark.exists()
