"""Forces and fluxes from the residual, against integrals of exact fields and against balances."""

import numpy as np
import pytest
import ufl
from scipy.integrate import quad

import osmostudy
from helpers import ROOT

SIDES = "left", "right", "bottom", "top"
# u = (eˣ cos 2y, −eˣ sin(2y)/2), p = sin(x + y) and θ = cos(x + 2y), with μ = 2 and D = 1/2.
FIELDS = {"u": "curl(exp(x)*sin(2*y)/2)", "p": "sin(x + y)", "theta": "cos(x + 2*y)"}
FIELDS |= {"viscosity": 2, "diffusivity": 0.5}


def exact_outflows(side):
    """The force's two components, with the symmetric stress, and the flux of θ."""
    n = np.array({"left": (-1, 0), "right": (1, 0), "bottom": (0, -1), "top": (0, 1)}[side])

    def at(s, which):
        x, y = np.where(n == 0, s, n > 0)
        c, s = np.exp(x) * np.cos(2 * y), np.exp(x) * np.sin(2 * y)
        slopes = np.array([[c, -2 * s], [-s / 2, -c]])
        force = np.sin(x + y) * n - 2 * (slopes + slopes.T) @ n
        flux = np.cos(x + 2 * y) * np.array([c, -s / 2]) + np.sin(x + 2 * y) * np.array([0.5, 1])
        return [*force, flux @ n][which]

    return [quad(at, 0, 1, args=(which,))[0] for which in range(3)]


def outputs_on(*sides):
    kinds = {"fx": {"force": "x"}, "fy": {"force": "y"}, "q": {"flux": "theta"}}
    return {f"{name}_{s}": kind | {"over": s} for s in sides for name, kind in kinds.items()}


@pytest.mark.parametrize(
    ("scheme", "changes"),
    [
        ("bdm-k1", {}),
        ("th-p1-sym", {}),
        pytest.param("bdm-k1", {"stress": "symmetric"}, marks=pytest.mark.slow),
        pytest.param(
            "sv", {"boundaries": {"top": {"u": {"slip_length": 1}}}}, marks=pytest.mark.slow
        ),
    ],
)
def test_every_kind_of_side_gives_its_exact_force_and_flux(scheme, changes):
    problem = FIELDS | {"outputs": outputs_on(*SIDES)} | changes
    found = osmostudy.verify(scheme, problem=problem, divisions=16)
    for side in SIDES:
        ours = found[list(outputs_on(side))]
        assert list(ours) == pytest.approx(exact_outflows(side), abs=3e-3), side


def test_they_converge_at_twice_the_order_of_a_derivative_on_the_wall():
    direct = {"integral": "-diff(theta, x)", "over": "left"}
    problem = {"source": "exp(x*y)", "boundaries": {"left": {"theta": 0}, "right": {"theta": 1}}}
    problem["outputs"] = {"residual": {"flux": "theta", "over": "left"}, "direct": direct}
    problem["diffusivity"] = "1 + x*y"
    table = osmostudy.verify("bdm-k0", problem=problem, divisions=[8, 16, 32])
    changes = np.abs(np.diff(table[["residual", "direct"]].to_numpy(float), axis=0))
    assert list(np.log2(changes[0] / changes[1])) == pytest.approx([2, 1], abs=0.25)


@pytest.mark.parametrize("scheme", ["bdm-k0", "th-p1-sym"])
def test_all_sides_together_carry_off_the_force_and_the_source(scheme):
    sides = {"left": {"theta": 0}, "bottom": {"theta": "x"}, "top": {"theta": {"flux": "theta"}}}
    problem = {"force": "[3*y, -2]", "source": 5, "density": 0, "boundaries": sides}
    found = osmostudy.verify(scheme, problem=problem | {"outputs": outputs_on(*SIDES)}, divisions=4)
    sums = [sum(found[f"{name}_{side}"] for side in SIDES) for name in ("fx", "fy", "q")]
    assert sums == pytest.approx([1.5, -2, 5], abs=1e-8)


def test_a_users_term_on_a_side_is_a_part_of_its_flux():
    def cooling(f):
        return 2 * (f.theta - 20) * f.tau * f.ds("left")

    problem = {"source": 8, "outputs": {"q": {"flux": "theta", "over": "left", "factor": "1/4"}}}
    found = osmostudy.verify({"base": "bdm-k0", "terms": [cooling]}, problem=problem, divisions=4)
    assert found["q"] == pytest.approx(2)


def test_so_is_one_on_ufls_own_measure_for_the_whole_boundary():
    def cooling(f):
        return (f.theta - 20) * f.tau * ufl.ds

    problem = {"source": 8, "outputs": outputs_on(*SIDES)}
    found = osmostudy.verify({"base": "bdm-k0", "terms": [cooling]}, problem=problem, divisions=4)
    assert [found[f"q_{side}"] for side in SIDES] == pytest.approx([2] * 4)


def test_the_flux_out_of_a_thin_layer_is_found_on_a_mesh_that_does_not_resolve_it():
    fields = {"u": [0, 0], "p": 0, "theta": "exp(-x/1e-3) + exp(-y/1e-3)"}
    outputs = {side: {"flux": "theta", "over": side} for side in ("left", "bottom")}
    found = osmostudy.verify("bdm-k0", problem=fields | {"outputs": outputs}, divisions=4)
    assert [found["left"], found["bottom"]] == pytest.approx([-1000, -1000], rel=1e-3)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"force": "x"}, "over: is missing"),
        ({"force": "z", "over": "left"}, "the problem is in 2D"),
        ({"flux": "T", "over": "left"}, "no scalar is called 'T'"),
        ({"flux": "u", "over": "left"}, r"integral: dot\(u, n\)"),
        ({"flux": "theta", "over": "porous"}, "a flux is taken on a side"),
        ({"integral": "1", "factor": 2}, "factor: is for a force or a flux"),
    ],
)
def test_an_output_that_cannot_be_taken_is_refused(output, message):
    with pytest.raises(osmostudy.InputError, match=message):
        path = ROOT / "config" / "problems" / "porous-layer.yaml"
        osmostudy.verify("bdm-k0", problem=path, changes={"outputs.a": output})
