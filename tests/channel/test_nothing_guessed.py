"""A channel's file states what its results depend on, and its status says when they do not hold."""

import math

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from scipy.integrate import solve_ivp

import osmostudy
from helpers import CASES, assert_balanced
from marching import KAPPA, D
from osmostudy.channel.measuring.warnings import about_row
from osmostudy.channel.report.tables import correlations
from osmostudy.channel.streams import built_in
from osmostudy.inputs.plausible import SIZES
from osmostudy.physics.buoyancy import Buoyancy
from osmostudy.physics.fluid import Fluid
from rolls import with_rolls

CELL = {
    "geometry": {"length": "92 mm", "height": "2.28 mm", "width": "45.7 mm"},
    "fluid": "NaCl",
    "membrane": {"water_permeability": "1.3 LMH/bar", "salt_permeability": "0.05 LMH"},
    "operation": {"mean_velocity": 0.005, "concentration": "35 g/L", "pressure": "55 bar"},
}


@pytest.fixture
def solve(tmp_path):
    def results(changes, figures=False):
        return osmostudy.simulate(CELL, tmp_path, changes, figures=figures)

    return results


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fluid": None}, "fluid: is missing.*`fluid: paper`"),
        ({"fluid": {"viscosity": 1e-3}}, "fluid.osmotic_coefficient: is missing"),
        ({"membrane": None}, "membrane: a solute needs your membrane's A and B"),
        ({"membrane": {"salt_permeability": 1e-8}}, "needs your membrane's A and B"),
        ({"membrane": {"water_permeability": 3e-12}}, "membrane.salt_permeability: is missing"),
        ({"fluid.temperature": "10 °C"}, "membrane.temperature: is missing"),
        ({"fluid": None, "membrane": {"temperature": "10 °C"}}, "has no temperature"),
        ({"operation.concentration": 2000, "operation.pressure": "41 bar"}, "'2000 mg/L'"),
        ({"fluid": "paper", "operation.mean_velocity": 0.001}, "geometry.gravity: is missing"),
        ({"geometry.width": "9 mm"}, "side_walls is missing"),
        ({"operation.mean_velocity": 0.6}, "turbulent.*below 0.4[56]\\d? m/s"),
        ({}, "geometry.gravity: is missing"),
    ],
)
def test_what_is_missing_or_outside_the_model_is_refused(solve, changes, message):
    with pytest.raises(osmostudy.InputError, match=message):
        solve(changes)


def test_a_case_from_python_keeps_its_units(tmp_path):
    entries = CELL | {"fluid": {"diffusivity": "2e-7 m^2/s", "osmotic_coefficient": 4955}}
    found = osmostudy.simulate(osmostudy.Case(**entries), tmp_path, figures=False)
    assert found.warnings[0].startswith("fluid.diffusivity is 2e-07 m²/s, outside the usual")
    entries["fluid"]["diffusivity"] = 1.5e-5
    with pytest.raises(osmostudy.InputError, match="a bare number is SI"):
        osmostudy.simulate(osmostudy.Case(**entries), tmp_path)


def test_the_papers_example_says_what_it_is(tmp_path):
    found = osmostudy.simulate(CASES / "single-membrane.yaml", tmp_path)
    assert found.warnings == [] and "note: this is the paper's example" in found.text()
    assert "this is the paper&#39;s example" in (tmp_path / "report.html").read_text()


def test_a_stated_membrane_is_corrected_to_the_fluids_temperature(solve):
    cold = {"fluid.temperature": "10 °C", "operation.concentration": 0, "operation.pressure": 1e6}
    found = solve(cold | {"membrane.temperature": "25 °C", "operation.mean_velocity": 0.05}).summary
    A = 1.3 * SIZES["LMH/bar"] * math.exp(3020 * (1 / 298.15 - 1 / 283.15))
    assert found["water_permeability"][0] == pytest.approx(A, rel=1e-9, abs=0)
    assert found["mean_permeate_velocity"][0] == pytest.approx(A * 1e6, rel=1e-4)


def test_friction_lowers_the_pressure_by_default(solve):
    """For pure water, Q' = −2AP and P' = −12μQ/H³."""
    changes = {"geometry": {"length": 6, "height": 4e-4, "membranes": "both"}, "fluid": "paper"}
    changes["operation"] = {"mean_velocity": 0.5, "concentration": 0, "pressure": "7 bar"}
    slopes = np.array([[0, -2.6 * SIZES["LMH/bar"]], [-12 * 8.9e-4 / 4e-4**3, 0]])
    flow = solve_ivp(lambda _, y: slopes @ y, (0, 6), [2e-4, 7e5], rtol=1e-9, atol=0).y[0]
    assert solve(changes).summary["recovery"][0] == pytest.approx(1 - flow[-1] / 2e-4, rel=1e-3)
    with pytest.raises(osmostudy.SolveError, match="friction takes"):
        solve(changes | {"operation.pressure": "1 bar"})


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"geometry.gravity": "down"}, "converged"),
        ({"geometry.gravity": "none"}, "converged"),
        ({"geometry.gravity": "up"}, "unstable"),
        ({"geometry.gravity": "down", "geometry.membranes": "both"}, "unstable"),
        ({"geometry.gravity": "up", "operation.mean_velocity": 0.02}, "converged"),
        ({"operation.mean_velocity": 0.02}, "converged"),
    ],
)
def test_a_dense_layer_above_the_feed_is_unstable(solve, changes, status):
    found = solve(changes).summary.iloc[0]
    assert found["status"] == status and bool(found["warnings"]) == (status == "unstable")


@pytest.mark.parametrize(("gravity", "status"), [("down", "converged"), ("up", "unstable")])
def test_a_diluted_draw_is_stable_below_its_membrane(solve, gravity, status):
    changes = {"geometry.gravity": gravity, "membrane.structural_parameter": "300 µm"}
    changes["operation"] = {"mean_velocity": 0.005, "concentration": 0, "pressure": 0}
    changes["other_side"] = {"mean_velocity": 0.005, "concentration": "2 mol/L"}
    found = solve(changes).summary.iloc[0]
    assert found["status"] == status and found["other_rayleigh"] > 1000


def test_an_unstable_channel_has_no_headline_anywhere(solve):
    steady = solve({"geometry.gravity": "none"}).summary.iloc[0]
    found = solve({"geometry.gravity": "up"}, figures=True)
    row, page = found.summary.iloc[0], (found.folder / "report.html").read_text()
    for name in ("mean_permeate_velocity", "pressure_drop", "sherwood", "estimated_error"):
        assert pd.isna(row[name]) and row[f"steady_{name}"] == pytest.approx(steady[name])
    assert "The status is unstable" in page and "±" not in page and "LMH" not in found.text()
    book = CalamineWorkbook.from_path(found.folder / "results.xlsx")
    headings = book.get_sheet_by_name("summary").to_python()[0]
    assert "steady membrane" in book.sheet_names
    assert "steady pressure drop [bar]" in headings and "pressure drop [bar]" not in headings


def test_a_sweeps_laws_are_fitted_to_its_converged_points_alone():
    reynolds = np.array([100.0, 200, 400])
    points = {"status": ["converged", "converged", "budget reached"], "reynolds": reynolds}
    points |= {"sherwood": [10, 20, 99], "friction_factor": 96 / reynolds, "schmidt": 1}
    points |= {"operation.mean_velocity": reynolds, "changes": '{"operation.mean_velocity": 1}'}
    law = correlations(pd.DataFrame(points)).iloc[0]
    assert law["sherwood_exponent"] == pytest.approx(1) and law["reynolds_max"] == 200


@pytest.mark.slow
@pytest.mark.parametrize(
    ("length", "height", "speed", "feed", "pressure", "A"),
    [
        (0.2, 1.5e-3, 0.03, 800, 70e5, 1),
        (0.6, 1e-3, 0.04, 300, 35e5, 2),
        (2, 6e-4, 0.05, 600, 60e5, 1),
    ],
)
def test_rolls_form_near_the_onset(length, height, speed, feed, pressure, A):
    """These channels played no part in choosing the onset."""
    channel = length, height, speed, feed, pressure, A * SIZES["LMH/bar"]
    calm = with_rolls(*channel, gravity=0)
    bulk = (feed + calm.outflow) / 2
    thickness = D * math.log(calm.wall / bulk) / calm.flux
    graetz = speed * (2 * height) ** 2 / (D * length)
    layer = Buoyancy.of(Fluid().water, calm.wall, bulk, thickness, graetz)
    assert calm.flux == pytest.approx(channel[-1] * (pressure - KAPPA * calm.wall), rel=0.01)
    below, above = (
        with_rolls(*channel, gravity=factor * layer.onset / layer.rayleigh).flux / calm.flux - 1
        for factor in (0.6, 1.6)
    )
    assert below < 0.01 and above > 0.02


def test_an_outlet_in_an_eddy_is_moved_downstream(solve):
    """A longer channel, whose outlet lies beyond the eddy, has the same flow up to that place."""
    spacer = {"x": "2 mm", "diameter": "0.4 mm"}
    changes = {"geometry": {"length": "3 mm", "height": "0.7 mm", "spacers": [spacer]}}
    changes |= {"operation.mean_velocity": 0.1, "numerics": {"tolerance": 0.03, "stability": False}}
    short, long = solve(changes, figures=True), solve(changes | {"geometry.length": "9 mm"})
    found, along = short.summary.iloc[0], long.membrane.query("x < 3e-3")
    assert (found["status"], found["warnings"]) == ("converged", "")
    assert found["outlet_extension"] > 0 and pd.isna(long.summary["outlet_extension"][0])
    assert found["min_concentration"] > 0.99 * 35 * SIZES["g/L"]
    assert short.membrane["x"].max() == pytest.approx(3e-3, rel=1e-2)
    assert found["outlet_wall_concentration"] > 35 * SIZES["g/L"]
    assert_balanced(found)
    drop = along["pressure"].iloc[0] - along["pressure"].iloc[-1]
    assert found["pressure_drop"] == pytest.approx(drop, rel=0.05)
    for x in (1e-3, 1.5e-3):
        ours, theirs = (
            np.interp(x, m["x"], m["permeate_velocity"]) for m in (short.membrane, along)
        )
        assert ours == pytest.approx(theirs, rel=0.01)


@pytest.mark.parametrize(("speed", "oscillates"), [(0.11, False), (0.22, True)])
def test_the_run_says_if_a_periodic_row_of_its_spacers_would_oscillate(speed, oscillates):
    """Such a row oscillates from ρUH/μ = 149, as the tests of spacers find."""
    listed = [{"x": f"{x} mm", "diameter": "0.5 mm", "position": "middle"} for x in (4, 8, 12)]
    layout = {"layout": "submerged", "count": 3, "spacing": "4 mm", "diameter": "0.5 mm"}
    for spacers in (listed, layout):
        geometry = {"length": "16 mm", "height": "1 mm", "spacers": spacers}
        case = osmostudy.load_case(CELL, {"geometry": geometry, "operation.mean_velocity": speed})
        said = "".join(about_row(built_in(case)[0]))
        assert ("would oscillate from about 0.14 m/s" in said) == oscillates == bool(said)
