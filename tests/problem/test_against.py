"""Errors against a finer solution, for problems whose exact solution the solver is not told."""

import json
import logging
import sys

import pytest
import ufl

import osmostudy
from helpers import ROOT, mpi, run
from osmostudy.errors import InputError, SolveError
from osmostudy.problem.solving import checks

# Stagnation flow into the membrane at y = 0, with a wave along x that leaves u_x zero there.
FIELDS = {
    "u": ["y^2 + y*sin(2*pi*x)/2", "-1 - y^2*pi*cos(2*pi*x)/2"],
    "p": "cos(2*pi*x)*exp(y)",
    "theta": "2 + y*sin(2*pi*x)",
    "T": "exp(y)*cos(2*pi*x)",
}
ERRORS = ["error_u", "error_p", "error_theta", "error_T", "error_u_l2"]
CAVITY = {"boundaries": {"top": {"u": ["16*x^2*(1 - x)^2", 0]}}}


def told(sides, fields=FIELDS):
    """Return the problem with its exact fields."""
    exact = {key: fields[key] for key in ("u", "p", "theta")}
    return exact | {"scalars": {"T": {"exact": fields["T"]}}, "boundaries": sides}


def untold(sides, fields=FIELDS):
    """Return the same problem, given by the sources and the boundary data of those fields."""
    axes = "xyz"[: len(fields["u"])]

    def transported(field):
        terms = (
            f"({u})*diff({field}, {axis}) - diff({field}, {axis}, 2)"
            for u, axis in zip(fields["u"], axes, strict=True)
        )
        return " + ".join(terms)

    given = {key: fields[key] for key in ("u", "theta", "T")}
    by_role = {"wall": given, "membrane": given | {"u": "membrane"}}
    pairs = zip(fields["u"], axes, strict=True)
    return {
        "force": [f"{transported(u)} + diff({fields['p']}, {axis})" for u, axis in pairs],
        "source": transported(fields["theta"]),
        "scalars": {"T": {"source": transported(fields["T"])}},
        "boundaries": {side: by_role.get(role, role) for side, role in sides.items()},
    } | ({"membrane_law": "1"} if "membrane" in sides.values() else {})


def true_errors(scheme, problem, divisions, fields=FIELDS):
    """Measure the untold problem's solution against the fields, without the errors' own code."""
    solution = osmostudy.solve(problem, scheme, divisions)
    names = dict(zip("xyz", solution.x, strict=False)) | vars(ufl)
    dx = solution.dx(degree=8)

    def exact(formula):
        return eval(formula.replace("^", "**"), dict(names))

    def norm(*parts):
        return solution.integrate(sum(ufl.inner(e, e) for e in parts) * dx) ** 0.5

    e_u = ufl.as_vector(list(map(exact, fields["u"]))) - solution.u
    e_p = exact(fields["p"]) - solution.p
    mean = solution.integrate(e_p * dx) / solution.integrate(1 * dx)
    errors = {"error_u_l2": norm(e_u), "error_p": norm(e_p - mean)}
    for name in ("theta", "T"):
        e = exact(fields[name]) - solution.scalars[name]
        errors[f"error_{name}"] = norm(e, ufl.grad(e))
    return errors


def check(scheme, problem, divisions, against, fields=FIELDS, within=0.03):
    record = osmostudy.verify(scheme, problem=problem, divisions=divisions, against=against)
    true = true_errors(scheme, problem, divisions, fields)
    assert dict(record[list(true)]) == pytest.approx(true, rel=within)
    return record


WALLS = dict.fromkeys(("left", "right", "bottom", "top"), "wall")


def test_errors_and_rates_are_those_of_the_exact_fields(caplog):
    with caplog.at_level(logging.INFO, "osmostudy"):
        table = osmostudy.verify("bdm-k1", problem=untold(WALLS), divisions=[3, 7], against=28)
    exact = osmostudy.verify("bdm-k1", problem=told(WALLS), divisions=[3, 7])
    for error in ERRORS:  # 28 is no multiple of 3
        assert list(table[error]) == pytest.approx(list(exact[error]), rel=0.02)
    assert table["rate_T"].iloc[-1] == pytest.approx(exact["rate_T"].iloc[-1], abs=0.1)
    assert list(table["against"]) == [28, 28]
    assert json.loads(table["inputs"][0])["against"] == 28
    assert sum(r.name.endswith("against") for r in caplog.records) == 1  # solves of the finer mesh


@pytest.mark.slow
@pytest.mark.parametrize("against", [16, 17])
def test_the_multiplier_is_measured_on_nested_meshes_and_on_others(against):
    sides = WALLS | {"bottom": "membrane"}
    record = check("bdm-k1", untold(sides), 4, against)
    exact = osmostudy.verify("bdm-k1", problem=told(sides) | {"membrane_law": "1"}, divisions=4)
    assert record["error_lambda"] == pytest.approx(exact["error_lambda"], rel=0.05)


@pytest.mark.slow
def test_barycentric_meshes_with_periodic_sides():
    check("sv", untold(WALLS | {"left": "periodic", "right": "periodic"}), 3, 12)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["bdm-k1", "sv"])
def test_a_users_mesh(scheme):
    sides = dict.fromkeys(("inlet", "outlet", "wall", "membrane"), "wall")
    check(scheme, untold(sides) | {"mesh": str(ROOT / "config/problems/l-shape.msh")}, 4, 16)


@pytest.mark.slow
def test_the_unit_cube():
    fields = {"u": ["y^2", "z^2", "x^2"], "p": "x*y + z", "theta": "x^2 + y*z", "T": "z^2"}
    problem = untold(WALLS | {"front": "wall", "back": "wall"}, fields)
    check("cr", problem, 2, 8, fields, within=0.15)  # The finer error is up to a third as large.


@pytest.mark.slow
def test_two_ranks_measure_the_same_from_the_command_line(tmp_path):
    problem = untold(WALLS | {"bottom": "membrane"})
    (tmp_path / "p.yaml").write_text(json.dumps(problem))
    call = "verify --problem p.yaml --scheme bdm-k1 --divisions 4 --against 9 --out r.parquet"
    done = run([*mpi(2), sys.executable, "-m", "osmostudy", *call.split()], cwd=tmp_path)
    assert "errors against N = 9" in done
    alone = osmostudy.verify("bdm-k1", problem=problem, divisions=4, against=9)
    shared, errors = osmostudy.read_results(tmp_path / "r.parquet"), [*ERRORS, "error_lambda"]
    assert list(shared[errors]) == pytest.approx(list(alone[errors]), rel=1e-6)


@pytest.mark.parametrize("outcome", ["is unresolved", "failed"])
def test_a_finer_solution_that_is_not_converged_gives_no_errors(monkeypatch, outcome):
    def doubts_fine_meshes(system, *_):
        if len(system.variables.domain.data.cells) > 100:
            if outcome == "failed":
                raise SolveError("too fine")
            yield "too fine"

    monkeypatch.setattr(checks, "after_the_solve", doubts_fine_meshes)
    record = osmostudy.verify("bdm-k1", problem=untold(WALLS), divisions=4, against=8)
    assert record["status"] == "converged"
    assert record[ERRORS].isna().all()
    assert f"no errors, as the solve at N = 8 {outcome}: too fine" in record["warnings"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problem": None}, "has exact fields"),
        ({"divisions": [4, 8, 16]}, "write at least 32"),
        ({"divisions": 9}, "write at least 18"),
        ({"adapt": 2}, "drop adapt"),
        ({"against": 2000}, "above the limit of 1000"),
        ({"against": 0}, "against"),
        ({"against": [16]}, "against"),
        ({"problem": ROOT / "config/problems/porous-layer.yaml", "against": 12}, "power of two"),
    ],
)
def test_what_would_mislead_is_refused(options, message):
    with pytest.raises(InputError, match=message) as refusal:
        osmostudy.verify("bdm-k1", **{"problem": CAVITY, "divisions": 4, "against": 16} | options)
    assert "against" in str(refusal.value)
