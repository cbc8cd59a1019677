"""Growth rates against closed forms, the way to a stable solution, and the key `initial`."""

import json
import math
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

import osmostudy
from helpers import OSMOSTUDY, ROOT, mpi, run
from osmostudy import InputError
from osmostudy.problem.report import figures
from osmostudy.problem.report.tables import write_problem
from osmostudy.problem.report.verdict import about_solves
from osmostudy.study.sweep_table import write_sweep

PI2 = math.pi**2
STOKES_IN_A_SQUARE = 52.344691  # the least eigenvalue of Stokes's operator, with no slip
SIDES = "left", "right", "bottom", "top"
OUTPUTS = {
    "nusselt": {"flux": "theta", "over": "top"},
    "rise": {"value": "u_y", "at": [0.25, 0.5]},
}


def heated(rayleigh=1e4, **keys):
    """Return a square of air with no slip, which is heated from below."""
    sides = {"bottom": {"u": [0, 0], "theta": 1}, "top": {"u": [0, 0], "theta": 0}}
    force = [0, f"{0.71 * rayleigh}*theta"]
    return {"viscosity": 0.71, "force": force, "boundaries": sides, "outputs": OUTPUTS} | keys


def between_free_plates(rayleigh, ends="slip", width=2**0.5, **scalars):
    """Return a layer with no shear on its plates. A roll of width √2 is the first to grow."""
    hot, cold = ({"u": "slip", **dict.fromkeys(("theta", *scalars), value)} for value in (1, 0))
    return {
        "domain": [[0, width], [0, 1]],
        "force": [0, f"{rayleigh}*theta"],
        "scalars": scalars,
        "boundaries": {"left": ends, "right": ends, "bottom": hot, "top": cold},
        "outputs": OUTPUTS,
    }


def solved(problem, divisions=6, scheme="bdm-k1", **options):
    return osmostudy.verify(scheme, divisions=divisions, problem=problem, **options)


@pytest.mark.parametrize(("size", "diffusivity"), [(1, 1), (1e-4, 1.5e-9), (1e5, 1e-6)])
def test_a_scalar_decays_as_diffusion_does_in_any_units(size, diffusivity):
    problem = {"domain": [[0, size]] * 2, "density": 0, "diffusivity": diffusivity}
    row = solved(problem | {"boundaries": {side: {"u": [0, 0], "theta": 1} for side in SIDES}})
    assert (row["status"], row["start"], row["frequency"]) == ("converged", "rest", 0)
    assert row["growth_rate"] * size**2 / diffusivity == pytest.approx(-2 * PI2, rel=2e-3)


def test_a_scalar_that_no_side_gives_decays_as_in_an_insulated_box():
    row = solved({"density": 0, "boundaries": {"top": {"u": [1e-3, 0]}}})
    assert row["growth_rate"] == pytest.approx(-PI2, rel=1e-3)


def test_a_creeping_flow_decays_at_the_first_eigenvalue_of_stokes():
    problem = {"density": 4, "diffusivity": 100, "boundaries": {"top": {"u": [1e-3, 0]}}}
    row = solved(problem, 8)
    assert row["growth_rate"] == pytest.approx(-STOKES_IN_A_SQUARE / 4, rel=0.01)


@pytest.mark.parametrize("density", [0, 1])
def test_convection_between_free_plates_sets_in_where_rayleigh_found(density):
    share, wave = 0.9, 1.5 * PI2
    row = solved(between_free_plates(share * 27 * PI2**2 / 4) | {"density": density}, 8)
    assert row["start"] == "rest" and row["nusselt"] == pytest.approx(2**0.5)
    assert row["growth_rate"] == pytest.approx(wave * (share ** (1 / (1 + density)) - 1), abs=0.02)


def test_convection_in_a_square_sets_in_at_2585():
    below, above = (solved(heated(2585 * share), 8) for share in (0.98, 1.02))
    assert below["start"] == "rest" and below["nusselt"] == pytest.approx(1)
    assert above["start"] == "growing mode" and 1.005 < above["nusselt"] < 1.05
    assert below["growth_rate"] < 0 and above["growth_rate"] < 0


def test_every_mesh_of_a_table_gets_the_same_stable_roll():
    table = solved(heated(), [4, 6, 9])
    assert set(table["status"]) == {"converged"} and set(table["start"]) == {"growing mode"}
    assert all("followed to a stable solution" in text for text in table["warnings"])
    assert np.ptp(table["rise"]) < 0.05 * abs(table["rise"]).max()
    assert table["nusselt"].iloc[-1] == pytest.approx(2.15808, rel=2e-3)


def test_blankenbachs_roll_is_found_in_the_units_of_a_mantle():
    depth, kappa, mu = 1e6, 1e-6, 1e12
    sides = {"bottom": {"u": "slip", "theta": 1273}, "top": {"u": "slip", "theta": 273}}
    problem = {
        **{"domain": [[0, depth]] * 2, "density": 0, "viscosity": mu, "diffusivity": kappa},
        "force": [0, f"{10 * mu * kappa / depth**3}*theta"],
        "boundaries": {"left": "slip", "right": "slip", **sides},
        "outputs": {"heat": OUTPUTS["nusselt"], "square": {"integral": "dot(u, u)"}},
    }
    row = solved(problem, 10)
    assert row["heat"] / (1000 * kappa) == pytest.approx(4.884409, rel=1e-3)
    assert row["square"] ** 0.5 / kappa == pytest.approx(42.864947, rel=1e-3)


def salted():
    """Return a layer that salt keeps from turning over, but not from swinging."""
    problem = between_free_plates(0, S={"diffusivity": 0.1})
    return problem | {"force": [0, "8000*theta - 10000*S"]}


def test_a_growing_oscillation_withholds_the_outputs(tmp_path):
    s, k = np.polynomial.Polynomial([0, 1]), 1.5 * PI2
    dispersion = (s + k) ** 2 * (s + k / 10) - (8000 * (s + k / 10) - 10000 * (s + k)) / 3
    expected = max(dispersion.roots(), key=np.real)
    solution = osmostudy.solve(salted(), divisions=[4, 8], out=tmp_path / "record.parquet")
    row = solution.record.iloc[-1]
    assert row["status"] == "unstable" and "oscillate" in row["warnings"]
    assert row["growth_rate"] == pytest.approx(expected.real, rel=0.03)
    assert row["frequency"] == pytest.approx(abs(expected.imag) / (2 * math.pi), rel=0.01)
    assert math.isnan(row["nusselt"]) and row["steady_nusselt"] == pytest.approx(2**0.5)
    assert solution.at([[0.5, 0.25]])["theta"][0] == pytest.approx(0.75)


@pytest.mark.parametrize("heat", [(8000,), (1000, 8000)])
def test_tables_and_figures_take_unstable_rows(heat, tmp_path):
    records, table = [tmp_path / f"{value}.parquet" for value in heat], tmp_path / "table.parquet"
    for value, record in zip(heat, records, strict=True):
        solved(salted() | {"force": [0, f"{value}*theta - 10000*S"]}, [4, 5], out=record)
        rows = pd.read_parquet(record).assign(changes=json.dumps({"parameters.Ra": value}))
        rows.to_parquet(record.with_suffix(".point"))
    write_problem(records[-1:], table)
    figures.draw_problem([table], tmp_path / "table.png")
    assert "steady nusselt" in table.with_suffix(".md").read_text(encoding="utf-8")
    assert "2 of 2 solves are unstable" in " ".join(about_solves("it", pd.read_parquet(table)))
    write_sweep([record.with_suffix(".point") for record in records], table)
    figures.draw_sweep([table], tmp_path / "sweep.png")
    assert "unstable" in table.with_suffix(".md").read_text(encoding="utf-8")


def test_a_mode_far_faster_than_diffusion_is_not_missed():
    sides = {side: {"u": [0, 0], "theta": {"flux": 0}} for side in SIDES}
    problem = {"density": 0, "source": "5000*(theta - theta^3)", "boundaries": sides}
    row = solved(problem | {"outputs": {"mean": {"integral": "theta"}}}, 4)
    assert row["start"] == "growing mode" and abs(row["mean"]) == pytest.approx(1)
    assert row["growth_rate"] == pytest.approx(-10_000, rel=0.01)


def test_growth_without_end_is_unstable():
    sides = {side: {"u": [0, 0], "theta": 0} for side in SIDES}
    row = solved({"density": 0, "source": "1 + 30*theta", "boundaries": sides}, 4)
    assert row["status"] == "unstable" and "no stable solution" in row["warnings"]
    assert row["growth_rate"] == pytest.approx(30 - 2 * PI2, rel=0.01)


@pytest.mark.parametrize("failure", [None, osmostudy.SolveError("no memory")])
def test_a_check_without_a_verdict_is_not_converged(failure, monkeypatch):
    def search(*_, **__):
        if failure:
            raise failure

    monkeypatch.setattr("osmostudy.problem.solving.growth.leading_rate", search)
    row = solved(heated(), 4)
    assert row["status"] == "unresolved" and "stability is unknown" in row["warnings"]
    assert math.isnan(row["nusselt"])


@pytest.mark.parametrize("sense", [1, -1])
def test_a_faint_wave_in_the_initial_theta_chooses_the_sense_of_the_roll(sense):
    row = solved(heated(initial={"θ": f"1 - y + {sense}*1e-3*cos(pi*x)*sin(pi*y)"}), 4)
    assert (row["status"], row["start"]) == ("converged", "initial")
    assert sense * row["rise"] > 15


def test_an_unstable_initial_state_is_checked_like_any_other():
    row = solved(heated(initial={"u": [0, 0], "theta": "1 - y"}), 4)
    assert row["start"] == "growing mode" and row["nusselt"] > 2


def test_a_restart_keeps_the_branch_on_another_mesh_and_scheme():
    first = osmostudy.solve(heated(initial={"theta": "-cos(pi*x)*sin(pi*y)"}), divisions=4)
    plain, again = (solved(heated(), 7, "th-p1-sym", initial=one) for one in (None, first))
    assert again["start"] == "earlier solution" and again["newton_iterations"] <= 5
    assert again["rise"] < -15 and plain["rise"] > 15
    assert again["job_hash"] != plain["job_hash"]
    with pytest.raises(InputError, match="on the same domain"):
        solved(heated(domain=[[0, 2], [0, 1]]), 4, initial=first)


def test_beside_exact_fields_initial_only_starts_newtons_method():
    exact = {"u": ["y^2", "x^2"], "p": "x", "theta": "exp(x*y)"}
    start = {"u": exact["u"], "theta": exact["theta"]}
    plain, started = solved(exact, 4), solved(exact | {"initial": start}, 4)
    assert started["start"] == "initial" and math.isnan(started["growth_rate"])
    assert started["newton_iterations"] < plain["newton_iterations"]
    assert started["error_theta"] == pytest.approx(plain["error_theta"], rel=1e-6)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ({"p": 0}, "initial: takes u and the scalars, and not 'p'"),
        ({"thetta": 0}, "did you mean 'theta'"),
        ({"u": 1}, "initial.u: needs 2 components"),
        ({"theta": [0, 1]}, "initial.theta: is a vector"),
        ({"theta": "u_x"}, "initial.theta: .*cannot use u_x"),
        ({"theta": "1/x"}, "initial.theta: is not finite"),
        ("rest", "initial: "),
    ],
)
def test_a_bad_start_is_refused(initial, message):
    with pytest.raises(InputError, match=message):
        solved(heated(initial=initial), 4)


def test_only_a_solution_can_be_restarted_from():
    with pytest.raises(InputError, match="formulas go under the problem's own key"):
        solved(heated(), initial={"theta": 1})


def test_a_coarser_mesh_gives_a_plain_verdict_but_not_one_near_the_onset(monkeypatch):
    from osmostudy.problem.solving import disturbances

    sizes, search = [], disturbances.growth_of
    monkeypatch.setitem(disturbances._CHEAP, 2, 2000)
    monkeypatch.setattr(
        disturbances, "growth_of", lambda s, *others: sizes.append(s.size) or search(s, *others)
    )
    assert solved(heated(500), 12)["dofs"] > max(sizes)
    assert solved(heated(2550), 12)["dofs"] == max(sizes)


@pytest.mark.slow
def test_the_command_shows_an_unstable_row_and_succeeds(tmp_path):
    (tmp_path / "salted.yaml").write_text(yaml.safe_dump(salted()))
    options = "--problem salted.yaml --scheme bdm-k1 --divisions 6 --out record.parquet"
    assert "unstable; " in run([*OSMOSTUDY, "verify", *options.split()], cwd=tmp_path)


def check_other_solvers():
    """Check that multigrid and Picard's method reach the roll that factors reach on one rank."""
    for options in ({"solver": "iterative"}, {"nonlinear": "picard"}):
        row = solved(heated(4000), **options)
        assert (row["status"], row["start"]) == ("converged", "growing mode"), row["warnings"]
        assert row["rise"] > 5
    assert solved(heated(4000))["rise"] == pytest.approx(row["rise"], rel=1e-6)


@pytest.mark.slow
def test_two_ranks_and_other_solvers_take_the_same_branch():
    assert solved(heated(4000))["rise"] > 5
    call = "from problem.test_stability import *; check_other_solvers()"
    run([*mpi(2), sys.executable, "-m", "mpi4py", "-c", call], cwd=ROOT / "tests", timeout=100)


def test_a_fast_wave_is_found_beside_slower_modes_that_decay():
    """θ + iT turns at 300 radians and grows at 11 − π², while S decays at only π²/100."""
    at_zero = {"theta": 0, "T": 0, "S": 0}
    problem = {
        "source": "11*theta - 300*T + S/100 + 1",
        "scalars": {
            "T": {"source": "11*T + 300*theta"},
            "S": {"diffusivity": 0.01, "source": "theta/100"},
        },
        "boundaries": {"left": at_zero, "right": at_zero},
    }
    row = solved(problem, 6)
    assert row["status"] == "unstable"
    assert row["growth_rate"] == pytest.approx(11 - PI2, rel=0.01)
    assert row["frequency"] == pytest.approx(300 / (2 * math.pi), rel=1e-3)


def test_a_uniform_equilibrium_is_a_solution_and_has_its_rate():
    row = solved({"source": "1 - theta^2", "boundaries": {"left": {"theta": 1}}}, 4)
    assert row["status"] == "converged"
    assert row["growth_rate"] == pytest.approx(-2 - PI2 / 4, rel=1e-3)


@pytest.mark.slow
def test_a_channel_is_stable_though_none_of_its_modes_stands_out():
    """The paper's channel on a plain box. Its flux is that of the gallery's reference."""
    problem = {
        "domain": [[0, 0.015], [0, 7e-4]],
        **{"density": 1027.2, "viscosity": 8.9e-4, "diffusivity": 1.5e-9},
        "membrane_law": "1.189e-11*(4053000 - 4955.144*theta)",
        "boundaries": {
            "left": {"u": ["6*0.129*y*(7e-4 - y)/7e-4^2", 0], "theta": 600},
            "right": "outlet",
            "bottom": "membrane",
        },
        "outputs": {"flux": {"integral": "-u_y/0.015", "over": "bottom"}},
    }
    row = osmostudy.verify("bdm-k1", problem=problem, divisions=32)
    assert row["status"] == "converged" and row["growth_rate"] < 0
    assert row["flux"] == pytest.approx(7.031e-6, rel=0.01)
