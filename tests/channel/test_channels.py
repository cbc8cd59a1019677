"""Channels against an independent solution, exact solutions and balances."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import osmostudy
from drawing import draw_duct, draw_rectangle
from helpers import CASES, CHANNEL_REFERENCE, OSMOSTUDY, assert_balanced, mpi, run
from osmostudy.physics.membrane import MembraneLaw
from osmostudy.records.fields import read_fields
from osmostudy.solvers.refinement import Estimate

INDEPENDENT = pd.read_csv(CHANNEL_REFERENCE / "channels.csv", index_col="case")
KEY_FIGURES = ["mean_permeate_velocity", "pressure_drop"]
A, KAPPA, PRESSURE, RHO, MU, U, D = 1.189e-11, 4955.144, 4.053e6, 1027.2, 8.9e-4, 0.129, 7e-4


@pytest.mark.parametrize(
    ("name", "tolerance"), [*((name, 0.01) for name in INDEPENDENT.index), ("spacer-slow", 0.002)]
)
def test_the_papers_channels(simulate, name, tolerance):
    summary, membrane = simulate(name, numerics__tolerance=tolerance)
    reference, spacer = INDEPENDENT.loc[name], name.startswith("spacer")
    assert summary["status"] == "converged" and summary["estimated_error"] <= tolerance
    error = max(abs(summary[key] / reference[key] - 1) for key in KEY_FIGURES)
    assert error < (0.01 if spacer else 0.002)
    assert error < max(2 * summary["estimated_error"], 0.001)
    assert summary["max_speed"] == pytest.approx(reference["max_speed"], rel=0.005)

    bottom = membrane[membrane["side"] == "bottom"]
    walls = np.interp([5e-3, 8e-3, 12e-3], bottom["x"], bottom["concentration"])
    expected = list(reference.filter(like="wall_concentration"))
    found = [*walls, summary["outlet_wall_concentration"]]
    assert found == pytest.approx(expected, abs=3 if spacer else 0.5)
    if spacer:
        assert summary["reattachment_x"] == pytest.approx(reference["reattachment_x"], abs=3e-5)
    assert summary["min_concentration"] > 0.99 * 600
    assert summary["max_concentration"] < 1.005 * PRESSURE / KAPPA
    assert_balanced(summary)


def test_uniform_suction_is_bermans_flow(simulate, tmp_path):
    summary, _ = simulate(
        "double-membrane", fluid__osmotic_coefficient=0, operation__local_pressure=False
    )
    v, length = A * PRESSURE, 0.015
    R = RHO * v * D / 2 / MU
    drop = 12 * MU / D**2 * (1 - 27 * R / 35) * (U * length - v * length**2 / D)
    assert summary["pressure_drop"] == pytest.approx(drop, rel=1e-3)
    assert summary["berman_pressure_drop"] == pytest.approx(drop, rel=1e-12)
    assert summary["berman_profile_error"] < 1e-3
    assert summary["recovery"] == pytest.approx(2 * v * length / (U * D), rel=1e-8)
    fields = read_fields(tmp_path / "out" / "fields.vtu")
    x, eta = fields.points[:, 0], 2 * fields.points[:, 1] / D - 1
    exact = (U - 2 * v * x / D) * 1.5 * (1 - eta**2) * (1 - R / 420 * (2 - 7 * eta**2 - 7 * eta**4))
    assert np.abs(fields.velocity[:, 0] - exact).max() < 1e-3 * U


@pytest.mark.parametrize("inlet", ["developed", "free-shear"])
def test_an_impermeable_channel_is_poiseuilles_flow(simulate, inlet):
    summary, membrane = simulate(
        "single-membrane", membrane__water_permeability=0, operation__inlet=inlet
    )
    assert summary["status"] == "converged" and summary["mean_permeate_velocity"] == 0
    assert summary["max_concentration"] == pytest.approx(600)
    assert math.isnan(summary["sherwood"])
    # Poiseuille's flow has no stress μ∇u n along the inlet, so both inlets give it.
    assert summary["friction_factor"] == pytest.approx(96 / (RHO * U * 2 * D / MU), rel=1e-6)
    assert membrane["shear_stress"].to_numpy() == pytest.approx(6 * MU * U / D, rel=1e-5)


def test_weak_suction_has_leveques_sherwood_number(simulate):
    """For a uniform flux Sh(x) = 1.490 (Re Sc d_h/x)^(1/3), and the mean excess gives 4/3 of it."""
    summary, _ = simulate(
        "single-membrane", fluid__osmotic_coefficient=0, operation__pressure="0.1 bar"
    )
    graetz = U * 2 * D / 1.5e-9 * 2 * D / 0.015
    assert summary["sherwood"] == pytest.approx(4 / 3 * 1.490 * graetz ** (1 / 3), rel=0.02)


def test_drag_and_wall_friction_carry_the_pressure_drop(simulate):
    changes = {"geometry__spacers__0__position": "middle", "geometry__membranes": "both"}
    summary, membrane = simulate("spacer-slow", membrane__water_permeability=0, **changes)
    sides = [rows for _, rows in membrane.groupby("side")]
    friction = sum(np.trapezoid(rows["shear_stress"], rows["x"]) for rows in sides)
    assert len(sides) == 2
    assert summary["spacer_drag"] + friction == pytest.approx(
        summary["pressure_drop"] * D, rel=5e-3
    )


def test_a_leaky_membranes_permeate(simulate):
    summary, membrane = simulate("leaky-membrane")
    v, theta, x = (membrane[column] for column in ("permeate_velocity", "concentration", "x"))
    permeate = np.trapezoid(v * 5e-8 * theta / (v + 5e-8), x) / np.trapezoid(v, x)
    assert summary["permeate_concentration"] == pytest.approx(permeate, rel=1e-3)
    assert summary["rejection"] == pytest.approx(1 - permeate / 600, rel=1e-5)


@given(drive=st.floats(0.1, 10), osmosis=st.floats(0, 10), leak=st.floats(1e-4, 1))
def test_the_leaky_law_solves_its_implicit_equations(drive, osmosis, leak):
    law, theta = MembraneLaw(drive, osmosis, leak), 1.3
    v = law.permeate_velocity(theta)
    permeate = law.salt_flux(theta) / v
    assert v > 0
    assert v == pytest.approx(drive - osmosis * (theta - permeate), abs=1e-8)
    assert v * permeate == pytest.approx(leak * (theta - permeate))


def test_osmosis_reverses_the_flux_with_a_warning(simulate):
    summary, _ = simulate("single-membrane", operation__pressure="20 bar")
    assert (
        summary["mean_permeate_velocity"] < 0 and "below the feed's osmotic" in summary["warnings"]
    )
    assert 2e6 / KAPPA < summary["outlet_wall_concentration"] < 600
    assert_balanced(summary)


def test_the_budget_ends_refinement_and_the_status_says_so(simulate):
    summary, _ = simulate("single-membrane", numerics={"tolerance": 1e-5, "max_unknowns": 15000})
    assert summary["status"].startswith("budget reached") and summary["dofs"] <= 15000
    assert summary["estimated_error"] > 1e-5
    with pytest.raises(osmostudy.InputError, match="max_unknowns"):
        simulate("single-membrane", numerics__max_unknowns=100)


def test_a_fixed_mesh_has_no_estimate_and_leaves_no_outdated_figure(simulate, tmp_path):
    simulate("single-membrane", figures=True)
    assert len(list(tmp_path.glob("out/*.png"))) == 2
    summary, _ = simulate("single-membrane", numerics__fixed_level=1)
    assert not list(tmp_path.glob("out/*.p[nd][gf]"))
    assert summary["meshes"] == 1 and math.isnan(summary["estimated_error"])


@pytest.mark.parametrize("scheme", ["bdm-k1-exact", "th-p0"])
@pytest.mark.slow
def test_a_users_tilted_mesh_gives_the_built_in_channels_answer(simulate, tmp_path, scheme):
    built_in, _ = simulate("single-membrane", geometry__length="3 mm")
    mesh = {"mesh": str(draw_rectangle(tmp_path / "m.msh", degrees=30, order=2)), "mesh_unit": "mm"}
    own, _ = simulate("single-membrane", geometry=mesh, numerics__scheme=scheme)
    assert own["status"] == "converged"
    for key in KEY_FIGURES:
        assert own[key] == pytest.approx(built_in[key], rel=max(2 * own["estimated_error"], 1e-3))
    assert_balanced(own)


@pytest.mark.slow
def test_a_duct_has_the_pressure_drop_of_its_fourier_series(simulate, tmp_path):
    summary, membrane = simulate(
        "single-membrane",
        figures=True,
        geometry={"mesh": str(draw_duct(tmp_path / "m.msh", 0.3)), "mesh_unit": "mm"},
        operation__mean_velocity=0.01,
        fluid__diffusivity=1e-7,
        numerics={"fixed_level": 0, "salt_degree": 2},
    )
    series = sum(math.tanh(n * math.pi / 2 / 0.7) / n**5 for n in range(1, 30, 2))
    gradient = 12 * MU * 0.01 / D**2 / (1 - 192 * 0.7 / math.pi**5 * series)
    assert summary["pressure_drop"] == pytest.approx(gradient * 2e-3, rel=0.02)
    assert 0 < summary["mean_permeate_velocity"] < A * (PRESSURE - KAPPA * 600)
    assert (membrane["z"].abs() < 1e-15).all() and (tmp_path / "out" / "fields.png").exists()
    assert_balanced(summary)


@pytest.mark.slow
def test_two_ranks_give_the_serial_channel(simulate, tmp_path):
    serial, profile = simulate("single-membrane")
    run(
        [*mpi(2), *OSMOSTUDY, "simulate", CASES / "single-membrane.yaml", "--out", tmp_path / "two"]
    )
    parallel = osmostudy.read_results(tmp_path / "two")
    figures = [*KEY_FIGURES, "outlet_wall_concentration", "max_speed"]
    assert list(parallel.summary.iloc[0][figures]) == pytest.approx(list(serial[figures]), rel=1e-6)
    assert len(parallel.membrane) == len(profile)


@pytest.mark.slow
def test_a_first_order_schemes_estimate_covers_its_error(simulate):
    """Its pressure drop can hardly move between two meshes while it is still well off."""
    summary, _ = simulate("single-membrane", numerics__scheme="bdm-k0-exact")
    error = abs(summary["pressure_drop"] / INDEPENDENT.loc["single-membrane", "pressure_drop"] - 1)
    assert error < 2 * summary["estimated_error"] < 0.02


def test_pure_water_passes_a_spacer_at_the_full_flux(simulate):
    summary, _ = simulate(
        "spacer-slow", operation__concentration=0, operation__local_pressure=False
    )
    assert summary["status"] == "converged" and summary["max_concentration"] == 0
    assert summary["mean_permeate_velocity"] == pytest.approx(A * PRESSURE, rel=1e-10)
    assert math.isnan(summary["rejection"]) and math.isnan(summary["sherwood"])
    with pytest.raises(osmostudy.InputError, match="without bound"):
        simulate("spacer-slow", fluid__osmotic_coefficient=0)


@given(st.floats(0.05, 0.75))
def test_the_estimate_covers_a_geometric_sequence_of_errors(contraction):
    first, second, third = 1, contraction, contraction**2
    estimate = Estimate().after(first - second)
    assert estimate.error >= second * (1 - 1e-12) or contraction > 0.5
    estimate = estimate.after(second - third)
    assert estimate.error >= third * (1 - 1e-12)
