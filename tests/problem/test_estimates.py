"""The error estimate, adaptive refinement and the inf-sup constant."""

import numpy as np
import pytest

from helpers import ROOT
from osmostudy import InputError, verify

CORNER = ROOT / "config" / "problems" / "corner.yaml"


def rate_in_unknowns(table, dimension=2):
    errors = table[["error_u", "error_p", "error_theta"]].sum(axis=1)
    return -dimension * np.polyfit(np.log(table["dofs"].astype(float)), np.log(errors), 1)[0]


@pytest.mark.parametrize("scheme", ["bdm-k1", "th-p1-sym"])
def test_the_estimate_follows_a_smooth_problems_error(scheme):
    table = verify(scheme, divisions=[4, 8, 16])
    assert table["effectivity"].max() < 1.3 * table["effectivity"].min()
    assert table["rate_estimate"].iloc[-1] == pytest.approx(2, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["bdm-k1", "th-p1-sym"])
def test_adaptivity_brings_back_the_full_order_at_a_corner(scheme):
    table = verify(scheme, problem=CORNER, divisions=1, adapt=16)
    resolved = table.tail(8)
    assert len(table) == 17 and rate_in_unknowns(resolved) > 1.85
    assert resolved["effectivity"].max() < 2 * resolved["effectivity"].min()


@pytest.mark.parametrize(
    ("scheme", "u", "adapt"),
    [
        ("th-p1-sym", [1, 0], 5),
        pytest.param("sv", [1, 0], 5, marks=pytest.mark.slow),
        pytest.param("bdm-k0", [1, 0, 0], 4, marks=pytest.mark.slow),
    ],
)
def test_adaptivity_finds_a_peak(scheme, u, adapt):
    square = " + ".join(f"({axis} - 0.7)^2" for axis in "xyz"[: len(u)])
    peak = {"u": u, "p": 0, "theta": f"exp(-60*({square}))", "domain": [[0, 1]] * len(u)}
    adapted = verify(scheme, problem=peak, divisions=8 // len(u), adapt=adapt).iloc[-1]
    uniform = verify(scheme, problem=peak, divisions=32 // len(u))
    assert adapted["dofs"] < uniform["dofs"] and adapted["error_theta"] < uniform["error_theta"]


@pytest.mark.slow
def test_a_problem_without_exact_fields_is_adapted_from_its_coarser_solution():
    problem = {"viscosity": 0.05, "boundaries": {"top": {"u": ["16*x^2*(1 - x)^2", 0]}}}
    table = verify("bdm-k1", problem=problem, divisions=4, adapt=3)
    assert list(table["start"]) == ["rest", *["coarser mesh"] * 3]
    assert table["estimate"].is_monotonic_decreasing and table["effectivity"].isna().all()


def test_the_inf_sup_constant_of_a_long_rectangle_is_the_known_one():
    found = verify(
        "th-p0", problem={"domain": [[0, 4], [0, 1]], "force": [0, 0]}, divisions=16, inf_sup=True
    )
    assert found["inf_sup"] == pytest.approx(0.218444, rel=1e-3)


@pytest.mark.parametrize(
    "scheme",
    [
        "bdm-k0",
        "th-p0",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("bdm-k2", "cr", "cr-divfree", "mini-p0", "p2b-p0", "rt-k1", "sv")
        ),
    ],
)
def test_a_stable_pairs_constant_stays_away_from_zero(scheme):
    *_, coarse, fine = verify(scheme, divisions=[8, 16], inf_sup=True)["inf_sup"]
    assert fine > 0.2 and fine > 0.9 * coarse


@pytest.mark.parametrize("pair", [("P1", "P1"), ("P1", "DG0"), ("P2", "DG1")])
def test_an_unstable_pair_has_none(pair):
    scheme = {"base": "th-p0-sym", "velocity": pair[0], "pressure": pair[1]}
    assert verify(scheme, divisions=4, inf_sup=True)["inf_sup"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adapt": 41}, "adapt: should be less than or equal to 40"),
        ({"adapt": -1}, "adapt"),
        ({"adapt": 2, "divisions": [2, 4]}, "give only the first"),
        ({"fields": "out.xdmf"}, "ends in .vtu"),
        ({"changes": {"scheme.parameters.gamma": 1}}, "has no such parameter"),
        ({"changes": {"scheme.penalti": 1}}, "did you mean 'penalty'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        verify("bdm-k0", **{"divisions": 2} | options)
