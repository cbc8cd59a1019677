"""Stages against vessels chained by hand, their balances, and the limits of their elements."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import osmostudy
from helpers import ROOT

ELEMENTS = {
    "element": {"area": 37, "length": 0.9, "count": 5},
    "spacer": {"thickness": "28 mil", "porosity": 0.89, "laws": "guillen-hoek"},
    "membrane": {"water_permeability": 1e-11, "salt_permeability": 5e-8},
    "fluid": {"solute": "NaCl"},
}
FEED = {"flow_rate": 0.02, "concentration": "2.5 g/L", "pressure": 14e5}
STAGES = [{"vessels": 7}, {"vessels": 4, "count": 4, "boost": "2 bar"}]


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    out = tmp_path_factory.mktemp("plant")

    def results(operation=FEED, changes=None, **sections):
        entries = ELEMENTS | {"operation": operation} | sections
        return osmostudy.solve_vessel(entries, out, changes, figures=False)

    return results


def test_two_stages_are_two_vessels_chained_by_hand(solve):
    extras = {"permeate_pressure": "0.5 bar", "flow_factor": "85 %"}
    plant = solve(FEED | extras | {"energy_recovery_efficiency": 0.9}, stages=STAGES)

    def vessel(flow, concentration, pressure, count):
        feed = {"flow_rate": flow, "concentration": concentration, "pressure": pressure - 0.5e5}
        changes = {"element.count": count, "membrane.water_permeability": 0.85e-11}
        return solve(feed, changes).summary.iloc[0]

    first = vessel(0.02 / 7, "2.5 g/L", 14e5, 5)
    between, boosted = 0.02 - 7 * first["permeate_flow"], 16e5 - first["pressure_drop"]
    second = vessel(between / 4, first["brine_concentration"], boosted, 4)
    flows = np.array([7 * first["permeate_flow"], 4 * second["permeate_flow"]])
    salts = [first["permeate_concentration"], second["permeate_concentration"]]
    brine, left = 0.02 - flows.sum(), boosted - second["pressure_drop"]
    power = (0.02 * 14e5 + between * 2e5 - 0.9 * brine * left) / 0.85
    expected = {
        "pressure": 14e5,
        "permeate_flow": flows.sum(),
        "permeate_concentration": flows @ salts / flows.sum(),
        "brine_flow": brine,
        "brine_pressure": left,
        "brine_concentration": second["brine_concentration"],
        "pressure_drop": first["pressure_drop"] + second["pressure_drop"],
        "specific_energy": power / flows.sum(),
        "mean_permeate_velocity": flows.sum() / (51 * 37),
    }
    assert dict(plant.summary.iloc[0][list(expected)]) == pytest.approx(expected, rel=1e-8, abs=0)
    assert list(plant.stages["permeate_flow"]) == pytest.approx(flows, rel=1e-8)
    assert list(plant.stages["pressure"]) == pytest.approx([14e5, boosted], rel=1e-8)
    assert list(plant.elements["stage"]) == [1] * 5 + [2] * 4
    assert plant.profile["x"].is_monotonic_increasing and "(kW)" in plant.text()


@settings(max_examples=4)
@given(st.floats(0.5, 0.85), st.floats(0, 4e5), st.floats(0, 2e5), st.integers(1, 3))
def test_a_plant_meets_its_recovery_and_balances(solve, recovery, boost, behind, last):
    feed = {"flow_rate": 0.02, "concentration": "40 mol/m^3", "permeate_pressure": behind}
    stages = [{"vessels": 7}, {"vessels": 4, "boost": boost}, {"vessels": last + 1, "count": last}]
    found = solve(feed | {"recovery": recovery}, stages=stages)
    whole = found.summary.iloc[0]
    assert whole["permeate_flow"] == pytest.approx(0.02 * recovery, rel=1e-7)
    assert max(whole["water_imbalance"], whole["salt_imbalance"]) < 1e-8
    each = found.elements.merge(found.stages[["stage", "vessels"]])
    flows = each["vessels"] * each["permeate_flow"]
    left = whole["brine_flow"] * whole["brine_concentration"]
    assert flows.sum() + whole["brine_flow"] == pytest.approx(0.02, rel=1e-9)
    assert flows @ each["permeate_concentration"] + left == pytest.approx(0.02 * 40, rel=1e-8)
    again = solve(feed | {"pressure": whole["pressure"]}, stages=stages).summary
    assert again["recovery"][0] == pytest.approx(recovery, rel=1e-7)


def test_limits_name_the_stage_and_the_element(solve):
    stages = [{"vessels": 7, "count": 2}, {"vessels": 3, "count": 2}]
    found = solve(stages=stages)
    assert found.warnings[0].startswith("stage 2: the feed flow of element 1 reaches 17.")
    assert not any(line.startswith("stage 1") for line in found.warnings)
    assert solve(stages=stages, limits={"element": "none"}).warnings == []
    assert solve(changes={"element.area": 50}, stages=stages).warnings == []


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("feed_flow", "1.9 m^3/h", "feed flow of element 1 reaches 2 m³/h, above"),
        ("brine_flow", "1.4 m^3/h", "brine flow of element 3 reaches 1.1"),
        ("recovery", "16 %", "recovery of elements 2 to 3"),
        ("flux", "35 LMH", "flux of elements 1 to 2"),
        ("pressure_drop", "0.1 bar", "pressure drop of elements 1 to 3"),
        ("vessel_pressure_drop", "0.5 bar", "vessel's pressure drop is 0."),
        ("pressure", "13.9 bar", "pressure of element 1 reaches 14 bar"),
        ("temperature", "20 °C", "temperature is 25 °C"),
    ],
)
def test_a_files_own_limit_holds_for_any_element(solve, key, value, said):
    small = {"element": {"area": 7.6, "length": 0.9, "count": 3}, "limits": {key: value}}
    [warning] = solve(FEED | {"flow_rate": "2 m^3/h"}, **small).warnings
    assert said in warning and f"limits.{key}" in warning


def test_the_shipped_limits_follow_the_feed_and_its_pretreatment(solve):
    feed = FEED | {"flow_rate": "15 m^3/h", "pressure": "45 bar"}
    said, _ = solve(feed, {"element.count": 1}).warnings
    assert "41 bar for an 8-inch brackish element" in said
    limits = {"element": "sea-water", "pretreatment": "conventional"}
    said = solve(feed, {"element.count": 1}, limits=limits).summary["warnings"][0]
    assert (
        all(f"of {limit}" in said for limit in ("14 m³/h", "32 LMH", "13 %")) and "41" not in said
    )


def test_a_large_plant_is_not_taken_for_a_slip(solve):
    large = {"stages": {"vessels": 200}, "limits": {"element": "none"}}
    assert solve(FEED | {"flow_rate": "2000 m^3/h"}, **large).warnings == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stages.0.boost": "1 bar"}, "stages.0.boost: the first stage"),
        ({"stages.1.vessels": 0}, "stages.1.vessels"),
        ({"stages.1.vessels": 2.5}, "stages.1.vessels"),
        ({"stages.1.recycle": 1}, "recycles are not modelled"),
        ({"stages": [{}] * 11}, "at most 10"),
        ({"stages": []}, "at least 1"),
        ({"operation.flow_factor": 85}, "write '85 %'"),
        ({"operation.flow_factor": 0}, "operation.flow_factor"),
        ({"operation.permeate_pressure": "20 bar"}, "must exceed permeate_pressure"),
        ({"limits.flux": "30 bar"}, "limits.flux"),
    ],
)
def test_bad_stages_are_refused_by_key(solve, changes, message):
    with pytest.raises(osmostudy.InputError, match=message):
        solve(changes=changes, stages=STAGES)


def test_a_failure_names_its_stage(solve):
    with pytest.raises(osmostudy.SolveError, match=r"friction takes .* in stage 2"):
        solve(FEED | {"flow_rate": 0.05}, stages=[{"vessels": 20}, {"vessels": 1}])
    low = {"flow_rate": 0.02, "concentration": "40 mol/m^3", "recovery": 0.2}
    with pytest.raises(osmostudy.SolveError, match=r"too low .* or a boost"):
        solve(low, stages=[{"vessels": 7}, {"vessels": 4, "boost": "20 bar"}])


def test_the_shipped_plant_is_within_its_limits_and_is_drawn(tmp_path):
    found = osmostudy.solve_vessel(ROOT / "config" / "vessels" / "plant.yaml", tmp_path)
    [said] = found.warnings
    assert (
        said.startswith("these limits could not be checked") and (tmp_path / "profile.png").exists()
    )
    assert list(osmostudy.read_results(tmp_path).stages["vessels"]) == [8, 4]


def test_the_walls_concentration_factor_is_given_with_a_word_on_scaling(solve):
    """A tight membrane concentrates the bulk by 1/(1 − Y), and the film adds a little."""
    tight = {"membrane.salt_permeability": 0, "operation.pressure": None}
    found = solve(FEED | {"recovery": 0.75}, tight, stages=STAGES)
    factor = found.summary["wall_concentration_factor"][0]
    assert 4 < factor < 4 * found.elements["polarisation_modulus"].max()
    assert (
        f"scaling is not modelled: the concentration factor at the wall reaches {factor:.3g}"
        in found.notes[0]
    )
    assert solve(FEED | {"flow_rate": 0.003}, {"element.count": 1}).notes == []


def test_a_failure_names_the_count_that_the_file_has(solve):
    with pytest.raises(osmostudy.SolveError, match=r"flow_rate, or stages\.0\.count, or raise"):
        solve(FEED | {"flow_rate": 0.05}, stages=[{"vessels": 2, "count": 7}])
