"""A scheme that cannot be trusted on a problem says so, and names a remedy that works."""

import numpy as np
import pytest
import scipy.linalg
import ufl

import osmostudy
from helpers import CASES
from osmostudy.discretisation.fields import U
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.problem.solving.coercivity import lack_of_coercivity
from systems import papers_system

SUPG = {"base": "bdm-k1", "supg": True}
ACROSS = {"top": "slip", "bottom": "slip", "right": {"u": [1, 0], "theta": 0}}
ALONG = [[0, 0.5], [1, 0.5]]
LAYER = {
    "diffusivity": 1e-4,
    "boundaries": ACROSS | {"left": {"u": [1, 0], "theta": 1}},
    "outputs": {
        "top": {"maximum": "theta", "along": ALONG},
        "out": {"flux": "theta", "over": "right"},
    },
}


def test_the_search_agrees_with_the_least_eigenvalue():
    verdicts = set()
    for penalty in np.random.default_rng(0).uniform(1, 8, 8):
        system = papers_system(2, 4, CATALOGUE["bdm-k0"].changed("test", penalty=penalty))
        dense = system.linear[U, U].convert("dense").getDenseArray()
        is_coercive = scipy.linalg.eigvalsh(dense)[0] > 0
        assert is_coercive != bool(list(lack_of_coercivity(system, is_mesh_regular=True))), penalty
        verdicts.add(is_coercive)
    assert verdicts == {True, False}


@pytest.mark.parametrize("scheme", ["bdm-k0", "bdm-k0-projected", "bdm-k1", "cr-divfree"])
@pytest.mark.parametrize(("dimension", "divisions"), [(2, 5), (3, 1), (3, 4)])
def test_the_catalogues_penalties_are_enough_on_a_box(scheme, dimension, divisions):
    system = papers_system(dimension, divisions, CATALOGUE[scheme])
    assert not list(lack_of_coercivity(system, is_mesh_regular=False))


@pytest.mark.parametrize("penalty", [6, pytest.param(8, marks=pytest.mark.slow)])
def test_too_small_a_penalty_is_unresolved_whether_or_not_newton_converges(penalty):
    scheme = {"base": "bdm-k0", "penalty": penalty, "projected_jumps": True}
    found = osmostudy.verify(scheme, domain="cube", divisions=2 if penalty == 6 else 6)
    assert found["status"] == "unresolved" and np.isnan(found["error_u"])
    assert "not coercive" in found["warnings"] and "to 20" in found["warnings"]


def test_a_penalty_of_the_users_own_counts():
    def penalty(f):
        inside = ufl.inner(ufl.jump(f.u), ufl.jump(f.v)) / ufl.avg(f.h) * f.dS
        return 20 * inside + 20 * ufl.dot(f.u, f.v) / f.h * f.ds

    weak, problem = {"base": "bdm-k0", "penalty": 1}, {"force": "[y, 0]"}
    assert osmostudy.verify(weak, problem=problem, divisions=4)["status"] == "unresolved"
    found = osmostudy.verify(weak | {"terms": [penalty]}, problem=problem, divisions=4)
    assert found["status"] == "converged"


def test_a_layer_that_makes_theta_overshoot_is_unresolved_and_supg_mends_it():
    plain, mended = (osmostudy.verify(s, problem=LAYER, divisions=8) for s in ("bdm-k1", SUPG))
    assert plain["status"] == "unresolved" and np.isnan(plain["top"])
    assert "theta oscillates" in plain["warnings"] and "supg: true" in plain["warnings"]
    assert mended["status"] == "converged"
    assert [mended["top"], mended["out"]] == pytest.approx([1, 1], abs=1e-3)


def test_so_is_a_further_scalar_that_has_a_source_and_no_bounds():
    ends = {side: {"u": [1, 0], "T": 0} for side in ("left", "right")}
    problem = {"scalars": {"T": {"diffusivity": 1e-4, "source": 1}}, "boundaries": ACROSS | ends}
    problem["outputs"] = {"middle": {"value": "T", "at": [0.5, 0.5]}}
    plain, mended = (osmostudy.verify(s, problem=problem, divisions=8) for s in ("bdm-k1", SUPG))
    assert plain["status"] == "unresolved" and "T oscillates" in plain["warnings"]
    assert mended["middle"] == pytest.approx(0.5, abs=1e-3)


def test_values_that_jump_in_a_corner_are_no_oscillation():
    sides = {
        "left": {"u": "[6*y*(1 - y), 0]", "theta": 0},
        "right": "outlet",
        "bottom": {"theta": 1},
    }
    problem = {"domain": [[0, 2], [0, 1]], "diffusivity": 1e-3, "boundaries": sides}
    problem["outputs"] = {"carried": {"flux": "theta", "over": "right"}}
    leveque = 1.5 * (6 * 1e-6 * 4 / 9) ** (1 / 3) / 0.89298  # for a uniform shear, so a little high
    found = osmostudy.verify("bdm-k1", problem=problem, divisions=16)
    assert found["carried"] == pytest.approx(leveque, rel=0.04)


@pytest.mark.parametrize("diffusivity", ["1 + x*y", pytest.param(1e-6, marks=pytest.mark.slow)])
def test_supg_keeps_the_order_with_the_default_sides_whatever_crosses_them(diffusivity):
    problem = {"u": ["1 + y", "1/2 + x/2"], "p": "x*y", "theta": "sin(3*x)*cos(2*y) + 2"}
    table = osmostudy.verify(
        SUPG, problem=problem | {"diffusivity": diffusivity}, divisions=[8, 16]
    )
    assert table["rate_theta"][1] == pytest.approx(2, abs=0.1) and table["error_theta"][1] < 0.006


@pytest.mark.slow
def test_a_default_outlet_bounds_the_energy_of_an_exact_flow_that_enters_there():
    problem = {"u": "[-1 - y, sin(x)/4]", "p": "x*y", "theta": "cos(x*y)", "viscosity": 1e-2}
    turned = problem | {"boundaries": {"right": "inlet", "left": "outlet"}}
    found, suited = (
        osmostudy.verify("th-p1-sym", problem=p, divisions=8) for p in (problem, turned)
    )
    assert found["error_u"] == pytest.approx(suited["error_u"], rel=0.1)


@pytest.mark.slow
def test_a_failure_at_a_small_viscosity_names_the_upwind_flux():
    u = ["(2 + cos(pi*x))*sin(pi*y)", "-cos(pi*y)*sin(pi*x)"]
    problem = {"u": u, "p": "sin(x^2 + y^2)", "theta": "exp(-x*y)", "viscosity": 1e-4}
    with pytest.raises(osmostudy.SolveError, match="upwind_inflow: true"):
        osmostudy.verify("bdm-k1", problem=problem, divisions=16)


def test_a_term_that_is_not_finite_at_rest_is_named():
    def streamline(f):
        along = ufl.dot(f.u, ufl.grad(f.theta)) * ufl.dot(f.u, ufl.grad(f.tau))
        return f.h / ufl.sqrt(ufl.dot(f.u, f.u)) * along * f.dx(degree=2)

    with pytest.raises(
        osmostudy.InputError, match="streamline is not finite for the fluid at rest"
    ):
        osmostudy.verify({"base": "bdm-k0", "terms": [streamline]}, divisions=2)


def test_outputs_alone_do_not_ask_for_the_papers_fields():
    outputs = {"outputs": {"energy": {"integral": "dot(u, u)"}}}
    with pytest.raises(
        osmostudy.InputError, match="neither exact fields nor data under boundaries"
    ):
        osmostudy.verify("bdm-k0", problem=outputs, divisions=2)
    assert osmostudy.verify("bdm-k1", changes=outputs, divisions=8)["energy"] == pytest.approx(
        0.5, 1e-3
    )


def test_a_channel_takes_changes_to_a_scheme():
    def scheme(**keys):
        changes = {"numerics.scheme": {"base": "bdm-k1", **keys}}
        return osmostudy.load_case(CASES / "single-membrane.yaml", changes).numerics.scheme

    assert (scheme(penalty=60).penalty, scheme(penalty=60).velocity) == (60, "BDM2")
    for keys, message in (({"supg": True}, "salt_stabilisation"), ({"salt": "P3"}, "salt_degree")):
        with pytest.raises(osmostudy.InputError, match=message):
            scheme(**keys)
