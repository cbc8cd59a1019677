"""Further scalars, every kind of side, regions and viscous stresses, against known solutions."""

import json

import numpy as np
import pytest
import ufl
from mpi4py import MPI

import osmostudy
from helpers import OSMOSTUDY, ROOT, mpi, record, run
from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.domain import Domain
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.geometry import Geometry
from osmostudy.problem.solving.discrete_problem import ManufacturedProblem
from osmostudy.solvers.system import System

PROBLEMS = ROOT / "config" / "problems"
LAYERS = str(PROBLEMS / "two-layers.msh")
FIELDS = {"u": "curl(sin(2*x + 0.3)*cos(y) + x*y^2/2)", "p": "sin(x + y^2)", "theta": "exp(-x*y)"}
COUPLED = FIELDS | {
    "viscosity": "(1 + theta*T/4)*(1 + shear_rate^2)^(-1/4)",
    "force": "[0, T - theta/2]",
    "source": "-theta*T",
    "scalars": {
        "T": {"diffusivity": "1 + theta^2/2", "source": "theta*T", "exact": "cos(x + 2*y)"}
    },
    "boundaries": {"top": {"u": {"slip_length": 0.1}, "T": {"flux": "3*(T - 1)"}}},
}
COUPLED_3D = COUPLED | {
    "u": ["sin(y + z)/2", "cos(x - z)/2", "sin(x*y)/2"],
    "viscosity": "(1 + shear_rate^2)^(-1/4)",
    "force": "[0, 0, T - theta/2]",
    "domain": [[0, 1]] * 3,
}
PUSHED = {"left": {"p": 1}, "right": {"p": 0}}
PERIODIC = {"left": "periodic", "right": "periodic"}
BOTH = ["bdm-k1-exact", "th-p1-sym"]


def rates(problem, scheme, divisions, **options):
    last = osmostudy.verify(scheme, problem=problem, divisions=divisions, **options).iloc[-1]
    assert (last["status"], last["start"]) == ("converged", "rest")
    names = "u", "p", "theta", "estimate", *problem.get("scalars", ())
    return [last[f"rate_{name}"] for name in names]


def at(solution, column, *points):
    return list(solution.at(points)[column])


@pytest.mark.slow
@pytest.mark.parametrize("scheme", BOTH)
def test_two_scalars_a_carreau_fluid_slip_and_a_robin_side_converge_at_full_order(scheme):
    assert rates(COUPLED, scheme, [8, 16]) == pytest.approx([2] * 5, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", BOTH)
def test_they_do_in_3d_too(scheme):
    assert min(rates(COUPLED_3D, scheme, [2, 4])) > 1.7


@pytest.mark.slow
def test_a_fluid_that_thins_strongly_converges_where_it_is_stretched_at_the_outlet():
    fields = {
        "u": "4*[cos(pi*x)*sin(pi*y), -cos(pi*y)*sin(pi*x)]",
        "p": "x*y",
        "theta": "exp(-x*y)",
    }
    problem = fields | {"viscosity": "(1 + shear_rate^2)^(-1/4)", "density": 0}
    assert min(rates(problem, "th-p1-sym", [8, 16])) > 1.85


@pytest.mark.slow
@pytest.mark.parametrize("scheme", BOTH)
def test_multigrid_and_two_ranks_find_the_same_errors(scheme, tmp_path):
    serial = osmostudy.verify(scheme, problem=COUPLED, divisions=8)
    (tmp_path / "p.yaml").write_text(json.dumps(COUPLED), encoding="utf-8")
    options = ["--problem", "p.yaml", "--scheme", scheme, "--divisions", 8, "--solver", "iterative"]
    run([*mpi(2), *OSMOSTUDY, "verify", *options, "--out", "r.parquet"], cwd=tmp_path)
    found, columns = record(tmp_path / "r.parquet"), ["error_u", "error_p", "error_T", "estimate"]
    assert (found["solver"], found["ranks"]) == ("multigrid", 2)
    assert list(found[columns]) == pytest.approx(list(serial[columns]), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", BOTH)
def test_the_jacobian_is_the_residuals_derivative(scheme):
    geometry = Geometry(case := ProblemCase(**COUPLED), 2)
    domain = Domain(geometry.mesh(3), MPI.COMM_SELF, geometry.names)
    problem = ManufacturedProblem(Discretisation(domain, CATALOGUE[scheme]), case)
    system, random = System(problem.discretisation, problem.model()), np.random.default_rng(0)
    y, step, ahead, behind = (system.y.duplicate() for _ in range(4))
    y.array[:], step.array[:] = 0.3 * random.standard_normal((2, y.size))
    system.residual(y + 1e-6 * step, ahead)
    system.residual(y - 1e-6 * step, behind)
    system.update_state(y)
    system.update_jacobian()
    product = system.jacobian @ step
    assert ((ahead - behind) / 2e-6 - product).norm() < 1e-7 * product.norm()


@pytest.mark.parametrize("scheme", ["bdm-k1", "th-p1-sym"])
@pytest.mark.parametrize("length", [0.25, 1e-12])
def test_a_slip_length_gives_the_shifted_parabola(scheme, length):
    top = {"top": {"u": {"slip_length": length}}}
    found = osmostudy.solve({"boundaries": PUSHED | top, "density": 0}, scheme, 4)
    slope = (1 / 2 + length) / (1 + length)
    wanted = [slope * y - y**2 / 2 for y in (0.5, 1)]
    assert at(found, "u_x", [0.3, 0.5], [0.3, 1]) == pytest.approx(wanted, abs=1e-8)


@pytest.mark.parametrize("scheme", ["bdm-k1", "th-p1-sym"])
def test_a_traction_shears_a_periodic_layer(scheme):
    top = {"top": {"traction": [3, -2]}}
    found = osmostudy.solve({"boundaries": PERIODIC | top, "viscosity": 2}, scheme, 4)
    assert list(found.at([[0.3, 0.6]]).iloc[0][["u_x", "p"]]) == pytest.approx([0.9, 2])


def test_no_fluid_crosses_a_slip_wall_where_a_moving_side_meets_it():
    found = osmostudy.solve({"boundaries": {"top": {"u": [1, 0]}, "left": "slip"}}, "th-p1-sym", 4)
    assert found.integrate(found.u[0] ** 2 * found.ds("left")) < 1e-24


def test_a_power_law_fluid_is_found_from_rest_however_much_it_thins():
    """With μ = (100γ)^(−0.7), the viscosity falls by seven orders from its value at rest."""
    sides = {"left": {"p": 20}, "right": {"p": 0}}
    problem = {"viscosity": "(1 + (100*shear_rate)^2)^(-0.35)", "density": 0, "boundaries": sides}
    found = osmostudy.solve(problem, "th-p1-sym", 16)
    peak = 100 ** (7 / 3) * 20 ** (10 / 3) * 0.5 ** (13 / 3) * 3 / 13
    assert at(found, "u_x", [0.5, 0.5]) == pytest.approx([peak], rel=3e-3)


@pytest.mark.parametrize(("stress", "turns"), [("symmetric", True), ("gradient", False)])
def test_only_the_symmetric_stress_leaves_a_rigid_rotation_free_of_traction(stress, turns):
    sides = {"left": {"u": "[-y, x]"}} | dict.fromkeys(("right", "top", "bottom"), "outlet")
    found = osmostudy.solve({"stress": stress, "density": 0, "boundaries": sides}, "bdm-k0", 4)
    assert (at(found, "u_y", [1, 0.4]) == pytest.approx([1])) == turns


@pytest.mark.parametrize(
    ("scheme", "changes", "key"),
    [
        ("cr", {"stress": "symmetric"}, "stress"),
        (
            "bdm-k0-projected",
            {"viscosity": "1 + shear_rate^2", "domain": [[0, 1]] * 3},
            "viscosity",
        ),
    ],
)
def test_a_scheme_without_korns_inequality_is_refused(scheme, changes, key):
    with pytest.raises(osmostudy.InputError, match=f"{key}: needs the symmetric gradient.*Korn"):
        osmostudy.verify(scheme, problem={"boundaries": PUSHED} | changes, divisions=2)


def test_a_robin_side_sets_the_level_and_a_further_scalar_is_solved_as_theta_is():
    cooled = {name: {"flux": f"2*({name} - 20)"} for name in ("theta", "c_2")}
    problem = {"source": 8, "scalars": {"c_2": {"source": 8}}}
    found = osmostudy.solve(
        problem | {"boundaries": {"left": cooled, "right": cooled}}, "bdm-k1", 4
    )
    assert list(found.at([[0.5, 0.5]]).iloc[0][["theta", "c_2"]]) == pytest.approx([23, 23])
    assert found.integrate(found.scalars["c_2"] * found.ds("left")) == pytest.approx(22)


def test_a_users_term_sets_the_level_of_the_scalar_that_it_names_and_of_no_other():
    def cooling(f):
        loss = 2 * (f.scalars["T"] - 20) * f.tests["T"]
        return loss * f.ds("left") + loss * f.ds("right")

    scheme, heated = {"base": "bdm-k1", "terms": [cooling]}, {"scalars": {"T": {"source": 8}}}
    assert at(osmostudy.solve(heated, scheme, 4), "T", [0.5, 0.5]) == pytest.approx([23])
    with pytest.raises(osmostudy.InputError, match="source: no side gives theta"):
        osmostudy.solve(heated | {"source": 1}, scheme, 4)


@pytest.mark.parametrize("scheme", ["bdm-k1", "th-p1-sym"])
def test_two_layers_carry_one_stress_and_one_flux(scheme):
    sides = {"left": {"p": 1}, "right": {"p": 0}}
    problem = {"mesh": LAYERS, "density": 0, "regions": {"porous": {"viscosity": 100}}}
    found = osmostudy.solve(problem | {"boundaries": sides}, scheme, 4)
    # The stress is c − y, with the c for which the speed is zero at both walls.
    c = (1 / 800 + 3 / 8) / (1 / 200 + 1 / 2)
    assert at(found, "u_x", [0.4, 0.5]) == pytest.approx([(c / 2 - 1 / 8) / 100], rel=1e-6)

    sides = {"left": "wall", "right": "wall", "wall": {"theta": "y"}}
    problem = {"mesh": LAYERS, "regions": {"porous": {"diffusivity": 0.25}}, "boundaries": sides}
    assert at(osmostudy.solve(problem, scheme, 4), "theta", [0.4, 0.5]) == pytest.approx([0.8])


@pytest.mark.parametrize("scheme", BOTH)
def test_exact_fields_converge_across_a_jump_in_the_coefficients(scheme):
    porous = {"viscosity": 10, "diffusivity": 0.1, "force": "-30*u", "source": "-theta"}
    problem = FIELDS | {"mesh": LAYERS, "regions": {"porous": porous}}
    problem["boundaries"] = {"left": "inlet", "right": {"p": 3}}
    assert min(rates(problem, scheme, [8, 16])) > 1.85


def test_the_porous_layer_meets_its_closed_form_by_a_region_and_by_a_users_term():
    def drag(f):
        return 100 * ufl.dot(f.u, f.v) * f.dx("porous")

    path, scheme = PROBLEMS / "porous-layer.yaml", {"base": "bdm-k1", "equation_terms": [drag]}
    by_region = osmostudy.verify("bdm-k1", problem=path, divisions=8)
    changes = {"regions.porous.force": "0*u"}
    by_term = osmostudy.verify(scheme, problem=path, divisions=8, changes=changes)
    # Found apart from the file's formulas, by solving the two layers' four conditions.
    c, s = np.cosh(5), np.sinh(5)
    rows = [[1, 0, 0, 0], [0, 0, 1, 1], [c, s, -0.5, -1], [10 * s, 10 * c, -1, 0]]
    *_, slope, constant = np.linalg.solve(rows, [-0.01, 0.5, -0.135, -0.5])
    for found in (by_region, by_term):
        assert found["slip"] == pytest.approx(slope / 2 + constant - 1 / 8, rel=1e-4)
    assert by_region["estimate"] > 0 and np.isnan(by_term["estimate"])
    with pytest.raises(osmostudy.InputError, match="adapt: needs an estimate"):
        osmostudy.verify(scheme, problem=path, adapt=2)


@pytest.mark.slow
def test_the_cavity_with_two_scalars_meets_its_reference():
    found = osmostudy.verify("bdm-k2", problem=PROBLEMS / "double-diffusion.yaml", divisions=16)
    assert [found["nusselt"], found["sherwood"]] == pytest.approx([3.9588, 5.2361], rel=2e-3)


def transposed(f):
    return f.viscosity * ufl.inner(ufl.grad(f.u).T, ufl.grad(f.v)) * f.dx


def test_a_term_of_the_equations_keeps_the_rates_that_a_plain_term_loses():
    def rate(key):
        return osmostudy.verify({"base": "th-p1-sym", key: [transposed]}, divisions=[8, 16])[
            "rate_u"
        ][1]

    assert rate("terms") < 0.5 and rate("equation_terms") == pytest.approx(2, abs=0.1)


def test_a_term_of_the_equations_may_use_the_multiplier():
    def leak(f):
        return -0.1 * f.lam * f.xi * f.ds("membrane")

    table = osmostudy.verify({"base": "bdm-k1", "equation_terms": [leak]}, divisions=[8, 16])
    assert table["rate_u"][1] > 1.9
