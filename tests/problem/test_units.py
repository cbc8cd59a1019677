"""A result depends neither on a scalar's unit, nor on where that unit has its zero."""

import pytest

import osmostudy


def outputs(problem, **options):
    record = osmostudy.solve(problem=problem, divisions=8, **options).record
    assert record.status == "converged"
    return [record[name] for name in problem["outputs"]]


def microchannel(c0):
    return {
        "domain": [[0, 4e-4], [0, 1e-4]],
        "parameters": {"c0": c0},
        **{"viscosity": 1e-3, "density": 1000, "diffusivity": 1e-9},
        "boundaries": {
            "left": {"p": 0.01, "theta": "c0"},
            "right": {"p": 0},
            "bottom": {"theta": 0},
        },
        "outputs": {"c": {"value": "theta/c0", "at": [4e-4, 0.5e-4]}},
    }


def reacting_trace(c0):
    return {
        "density": 0,
        "parameters": {"c0": c0},
        "scalars": {"c": {"source": "-50*c^2/c0"}},
        "boundaries": {"left": {"p": 0, "c": "c0"}, "right": {"p": 0, "theta": 1}},
        "outputs": {"left_over": {"value": "c/c0", "at": [1, 0.5]}},
    }


def creeping_lid(speed):
    return {
        "density": 0,
        "viscosity": f"1 + (u_x/{speed})^2",
        "boundaries": {"top": {"u": [f"{speed}*x*(1 - x)*8", 0], "theta": 1e3}},
        "outputs": {"back": {"value": f"u_x/{speed}", "at": [0.5, 0.5]}},
    }


@pytest.mark.parametrize(
    ("problem", "nonlinear"),
    [
        (microchannel, "newton"),
        (reacting_trace, "newton"),
        (reacting_trace, "picard"),
        pytest.param(creeping_lid, "newton", marks=pytest.mark.slow),
    ],
)
def test_a_small_field_is_solved_beside_a_large_one(problem, nonlinear):
    large, *small = (
        outputs(problem(x), scheme="bdm-k1", nonlinear=nonlinear) for x in (1, 1e-6, 1e-15)
    )
    assert small == [pytest.approx(large, rel=1e-5)] * 2


@pytest.mark.parametrize(
    "scheme", ["cr", pytest.param({"base": "th-p1-sym", "supg": True}, marks=pytest.mark.slow)]
)
def test_kelvin_and_celsius_give_the_same_heat_flux(scheme):
    def cavity(zero):
        sides = {"top": {"u": [1, 0], "theta": zero + 1}, "bottom": {"theta": zero}}
        found = {f"q_{side}": {"flux": "theta", "over": side} for side in sides}
        found["warmth"] = {"value": f"theta - {zero}", "at": [0.1, 0.8]}
        return {"diffusivity": 0.1, "boundaries": sides | {"left": "slip"}, "outputs": found}

    top, bottom, warmth = celsius = outputs(cavity(0), scheme=scheme)
    assert outputs(cavity(273), scheme=scheme) == pytest.approx(celsius, rel=1e-6)
    assert top == pytest.approx(-bottom, rel=1e-6)
    assert 0 < warmth < 1
