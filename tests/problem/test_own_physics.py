"""A problem's own physics, boundaries and data, against exact solutions and benchmarks."""

import math
from itertools import pairwise

import meshio
import numpy as np
import pandas as pd
import pytest
import ufl
from hypothesis import given
from hypothesis import strategies as st

import osmostudy
from helpers import ERRORS, OSMOSTUDY, ROOT, mpi, record, run
from osmostudy import InputError, solve, verify
from osmostudy.problem.report.extrapolation import extrapolated

PROBLEMS = ROOT / "config" / "problems"
FIELDS = {"u": "curl(sin(2*x)*cos(y) + y)", "p": "x^3 - y^2", "theta": "cos(x + y/2)"}
PHYSICS = {
    "viscosity": "exp(theta)*(1 + x/2)",
    "diffusivity": "1 + theta^2",
    "force": ["-5*u_x", "-5*u_y + theta"],
    "source": "-theta^2",
    "membrane_law": "1 - theta - theta^2/10",
}
WALLS = dict.fromkeys(("left", "right", "bottom", "top"), "wall")
LID = {"boundaries": {"top": {"u": [1, 0]}}}


@pytest.mark.parametrize("scheme", ["bdm-k1", "th-p1-sym"])
def test_all_of_it_together_converges_at_the_order_and_newton_quadratically(
    scheme, newton_residuals
):
    table = verify(scheme, problem=FIELDS | PHYSICS, divisions=[8, 16], solver="direct")
    finest = table.iloc[-1]
    assert list(finest[["rate_u", "rate_theta"]]) == pytest.approx([2, 2], abs=0.15)
    assert min(finest["rate_p"], finest["rate_lambda"]) > 1.85 and finest["start"] == "rest"
    assert min(finest["rate_u_l2"], finest["rate_theta_l2"]) > 2.8
    norms = [
        norm for norm in newton_residuals()[: table["newton_iterations"][0] + 1] if norm > 1e-13
    ]
    assert all(after < 30 * before**2 for before, after in pairwise(norms[-3:]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "scheme", ["bdm-k0", "cr-divfree", "th-nitsche", "mini-p0-sym", "rt-k1", "sv", "cr"]
)
def test_the_other_families_take_it_too(scheme):
    finest = verify(scheme, problem=FIELDS | PHYSICS, divisions=[8, 16]).iloc[-1]
    order = 2 if scheme in ("th-nitsche", "sv") else 1
    assert min(finest[["rate_u", "rate_p", "rate_theta"]]) > order - 0.2


def test_a_viscosity_that_varies_acts_on_the_symmetric_gradient():
    """A rigid rotation has no strain, so it needs no force whatever the viscosity."""
    spin = {side: {"u": ["-y", "x"]} for side in WALLS}
    problem = {"viscosity": "1 + 5*x*y", "density": 0, "boundaries": spin}
    found = solve(problem, "th-p0", 3).at([[0.3, 0.6]]).iloc[0]
    assert list(found[["u_x", "u_y", "p"]]) == pytest.approx([-0.6, 0.3, 0], abs=1e-9)


def test_a_diffusivity_that_follows_theta_gives_kirchhoffs_profile():
    """(1 + θ)θ′ is constant, so θ + θ²/2 is linear."""
    problem = {
        "diffusivity": "1 + theta",
        "boundaries": {"left": {"theta": 0}, "right": {"theta": 1}},
    }
    assert solve(problem, "th-p0", 12).at([[0.5, 0.3]])["theta"][0] == pytest.approx(
        2.5**0.5 - 1, rel=1e-4
    )


@pytest.mark.slow
def test_brinkmans_channel_has_its_closed_form_between_mirrors_and_walls():
    problem = {
        "force": "[1, 0] - 9*u",
        "boundaries": {"left": "outlet", "right": "outlet", "bottom": "symmetry"},
        "outputs": {
            "flow": {"integral": "dot(u, n)", "over": "right"},
            "shear": {"value": "diff(u_x, y)", "at": [0.5, 1]},
        },
    }
    for scheme in ("bdm-k1", "th-p0"):
        found = verify(scheme, problem=problem, divisions=12)
        assert found["flow"] == pytest.approx((1 - math.tanh(3) / 3) / 9, rel=1e-4)
        assert found["shear"] == pytest.approx(-math.tanh(3) / 3, rel=0.01)
        assert found[ERRORS].isna().all()


def test_a_law_of_the_pressure_lets_a_dead_end_find_its_pressure():
    """All that enters must pass, so 2(p − θ) is 1."""
    problem = {
        "membrane_law": "2*(p - theta)",
        "boundaries": {
            "top": {"u": [0, -1], "theta": 0},
            "bottom": "membrane",
            "left": "symmetry",
            "right": "symmetry",
        },
    }
    assert solve(problem, "bdm-k1", 3).at([[0.4, 0.7]])["p"][0] == pytest.approx(0.5)


def test_a_membrane_polarises_as_film_theory_says():
    """With the suction v = 1 and D = ½, θ = exp(2(1 − y))."""
    problem = {
        "diffusivity": 0.5,
        "membrane_law": 1,
        "boundaries": {
            "top": {"u": [0, -1], "theta": 1},
            "bottom": "membrane",
            "left": "symmetry",
            "right": "symmetry",
        },
        "outputs": {"wall": {"integral": "theta", "over": "membrane"}},
    }
    finest = verify("bdm-k1-exact", problem=problem, divisions=[4, 6, 9]).iloc[-1]
    assert finest["wall"] == pytest.approx(math.e**2, rel=1e-4)
    assert abs(finest["extrapolated_wall"] - math.e**2) < abs(finest["wall"] - math.e**2) / 5


@pytest.mark.parametrize(
    "sides", [WALLS, {"right": "wall"}, {"left": "outlet", "right": "inlet", "top": "membrane"}]
)
@pytest.mark.parametrize("scheme", ["bdm-k1", "th-p1-sym"])
def test_fields_in_the_spaces_are_found_with_any_boundaries(scheme, sides):
    fields = {"u": ["y*(1 - y) + x", "-y"], "p": "7 + x", "theta": "1 + x*y"}
    found = verify(scheme, problem=fields | {"boundaries": sides}, divisions=3)
    assert found[ERRORS].dropna().max() < 1e-8 and found["estimate"] < 1e-7


@pytest.mark.slow
def test_multigrid_solves_a_closed_box():
    problem = FIELDS | {"boundaries": WALLS, "viscosity": "exp(theta)"}
    direct, iterative = (
        verify("bdm-k1", problem=problem, divisions=6, solver=s) for s in ("direct", "iterative")
    )
    assert iterative["solver"] == "multigrid"
    assert iterative["error_p"] == pytest.approx(direct["error_p"], rel=1e-6)


def test_the_lid_driven_cavity_has_botella_and_peyrets_extrema():
    found = verify("bdm-k1", problem=PROBLEMS / "lid-driven-cavity.yaml", divisions=24)
    expected = [-0.214042, 0.179573, -0.253803]
    assert list(found[["least_u", "greatest_v", "least_v"]]) == pytest.approx(expected, rel=0.005)


@pytest.mark.slow
def test_the_heated_cavity_has_its_nusselt_number():
    found = verify("bdm-k2", problem=PROBLEMS / "heated-cavity.yaml", divisions=12)
    assert list(found[["nusselt", "greatest_u"]]) == pytest.approx([2.24475, 16.180], rel=0.005)


def test_a_solution_is_in_the_users_hands(tmp_path):
    solution = solve(FIELDS, "th-p1-sym", [4, 8], out=tmp_path / "r", fields=tmp_path / "f.vtu")
    assert list(solution.record["divisions"]) == [4, 8] and solution.lam.x.array.size == 16
    error = solution.exact.theta - solution.theta
    assert solution.integrate(error**2 * solution.dx) ** 0.5 == pytest.approx(
        solution.record["error_theta_l2"][1], rel=1e-3
    )
    assert solution.integrate(
        ufl.dot(solution.u, solution.n) * solution.ds("left")
    ) == pytest.approx(-1)
    found = solution.at([[0.5, 0.25], [1, 1]])
    assert list(found.columns) == ["x", "y", "u_x", "u_y", "p", "theta"]
    assert list(found["theta"]) == pytest.approx(np.cos([0.625, 1.5]), abs=1e-3)
    with pytest.raises(InputError, match="outside the domain"):
        solution.at([[2, 0]])
    written = meshio.read(tmp_path / "f.vtu")
    x, y, _ = written.points.T
    assert written.point_data["concentration"] == pytest.approx(np.cos(x + y / 2), abs=1e-3)
    assert len(solution.plot(tmp_path / "f.png").axes) == 3 and (tmp_path / "f.png").exists()


@pytest.mark.slow
def test_two_ranks_give_a_3d_cavitys_outputs_as_one_does(tmp_path):
    (tmp_path / "p.yaml").write_text(
        "boundaries: {top: {u: [1, 0, 0], theta: x}}\nviscosity: 1 + theta\n"
        "outputs: {middle: {value: u_x, at: [0.5, 0.5, 0.5]}, mean: {integral: p + theta}}"
    )
    options = [
        "--problem",
        "p.yaml",
        "--scheme",
        "bdm-k0",
        "--divisions",
        3,
        "--adapt",
        1,
        "--inf-sup",
    ]
    run([*mpi(2), *OSMOSTUDY, "verify", *options, "--fields", "f.vtu", "--out", "r"], cwd=tmp_path)
    alone = verify("bdm-k0", problem=tmp_path / "p.yaml", divisions=3, adapt=1, inf_sup=True)
    columns, both = (
        ["dofs", "middle", "mean", "estimate", "inf_sup"],
        osmostudy.read_results(tmp_path / "r"),
    )
    assert both[columns].to_numpy(float) == pytest.approx(alone[columns].to_numpy(float), rel=1e-6)
    assert record(tmp_path / "r")["ranks"] == 2 and (tmp_path / "f.vtu").exists()


@given(st.floats(0.5, 6), st.floats(-5, 5), st.lists(st.floats(1.2, 3), min_size=2, max_size=2))
def test_three_values_give_their_rate_and_their_limit(rate, limit, ratios):
    h = pd.Series(np.cumprod([1, *ratios]) ** -1)
    assert list(extrapolated(h, limit + h**rate).iloc[-1]) == pytest.approx([rate, limit], abs=1e-6)
    assert extrapolated(h, limit + h * [1, -1, 1]).isna().all(axis=None)


def test_a_parameter_named_like_an_unknown_keeps_its_meaning():
    named = {
        "u": ["u_x*y", 0],
        "p": "force*x",
        "theta": "n",
        "parameters": {"u_x": 2, "force": 3, "n": 4},
    }
    found = solve(named, "bdm-k1", 2).at([[1, 0.5]]).iloc[0]
    assert list(found[["u_x", "p", "theta"]]) == pytest.approx([1, 3, 4])


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"boundaries": {"left": {"u": [1, 0]}}}, "net inflow of 1 and no outlet"),
        ({"boundaries": {"bottom": "membrane"}, "membrane_law": 2}, "net outflow of 2"),
        ({"boundaries": {"lid": {"u": [1, 0]}}}, "has no side 'lid'"),
        ({"boundaries": {"left": "inlet", "right": "outlet"}}, "an inlet needs data"),
        ({"boundaries": {"bottom": "membrane"}}, "membrane_law: is missing"),
        ({"boundaries": dict.fromkeys(WALLS, "outlet")}, "no side holds the fluid"),
        ({"boundaries": {"top": {"u": ["1/(y - 1)", 0]}}}, "top.u: is not finite"),
        ({"boundaries": {"top": {"u": 1}}}, "needs 2 components"),
        ({"boundaries": {"top": {"u": ["theta", 0]}}}, "cannot use theta"),
        ({"boundaries": {"top": {"v": [1, 0]}}}, "unknown key 'v'"),
        (
            {
                "boundaries": {"top": {"theta": 1}, "bottom": "membrane"},
                "membrane_law": "1 - theta",
            },
            "add an outlet",
        ),
        (LID | {"source": 1}, "no side gives theta"),
        (LID | {"viscosity": "exp(theta)"}, "which no side gives"),
        (LID | {"membrane_law": 1}, "no side is a membrane"),
        (LID | {"force": ["p", 0]}, "cannot use p"),
        (LID | {"force": [0, 0, 1], "domain": [[0, 1], [0, 1]]}, "needs 2 components"),
        (LID | {"regularity": {"u": 2}}, "is for a problem with exact fields"),
        (FIELDS | LID, "differs from the exact u"),
        (FIELDS | {"viscosity": "theta - 0.5"}, "viscosity: is -.* for theta"),
        (FIELDS | {"viscosity": "1 + p^2"}, "cannot use p"),
        (FIELDS | {"viscosity": "x < 0.5 ? 1 : 2"}, "may jump"),
        (FIELDS | {"source": "__import__('os')"}, "source: holds"),
        (LID | {"outputs": {"h": {"integral": "p"}}}, "has a column h already"),
        (LID | {"outputs": {"a": {"value": "p"}}}, "at: is missing"),
        (LID | {"outputs": {"a": {"value": "p", "at": [2, 0]}}}, "outside the domain"),
        (LID | {"outputs": {"a": {"integral": "p", "over": "membrane"}}}, "no side is called"),
        (LID | {"outputs": {"a": {"integral": "n_x"}}}, "add over"),
        (LID | {"outputs": {"a": {"integral": "u"}}}, "is a vector"),
        (LID | {"outputs": {f"a{n}": {"integral": 1} for n in range(21)}}, "at most 20"),
    ],
)
def test_what_has_no_solution_or_no_meaning_is_refused_with_the_reason(problem, message):
    with pytest.raises(InputError, match=message):
        verify("bdm-k1", problem=problem, divisions=2)
