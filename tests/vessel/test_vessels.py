"""Vessels against independent solutions, their own datasheet, the channel solver and balances."""

import math
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import osmostudy
from helpers import OSMOSTUDY, ROOT, run
from osmostudy.physics.fluid import Fluid
from osmostudy.records import parquet
from osmostudy.records.schemas import LAWS_SCHEMA

VESSELS = ROOT / "config" / "vessels"
WATERTAP = {
    "element": {"area": 19, "length": 8},
    "spacer": {"thickness": "2 mm", "porosity": 0.75, "laws": "guillen-hoek"},
    "membrane": {"water_permeability": 4.2e-12, "salt_permeability": 3.5e-8},
    "operation": {"flow_rate": 9.79e-4, "concentration": "35.75 g/L", "pressure": "48.99 bar"},
}
TEST = {"flow_rate": f"{28 / 0.08} m^3/day", "concentration": "32 g/L", "pressure": "55 bar"}


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    out = tmp_path_factory.mktemp("vessel")

    def results(changes=None, name="seawater"):
        return osmostudy.solve_vessel(VESSELS / f"{name}.yaml", out, changes, figures=False)

    return results


@pytest.mark.parametrize(
    ("changes", "flow", "permeate", "drop"),
    [({}, 1.1550e-3, 3.636, 99_720), (WATERTAP, 1.0497e-4, 4.546, 471_300)],
)
def test_the_reference_vessels(solve, changes, flow, permeate, drop):
    found = solve(changes).summary.iloc[0]
    assert [found["permeate_flow"], found["pressure_drop"]] == pytest.approx([flow, drop], rel=3e-3)
    assert found["permeate_concentration"] == pytest.approx(permeate, rel=0.01)


@settings(max_examples=12)
@given(st.floats(2, 50), st.floats(45, 80), st.floats(8, 16), st.integers(1, 4))
def test_water_and_salt_balance(solve, grams, bar, flow, count):
    operation = {"flow_rate": flow / 3600, "concentration": f"{grams} g/L", "pressure": bar * 1e5}
    found = solve({"operation": operation, "element.count": count})
    whole, elements = found.summary.iloc[0], found.elements
    assert max(whole["water_imbalance"], whole["salt_imbalance"]) < 1e-8
    passed = elements["permeate_flow"] @ elements["permeate_concentration"]
    left = (flow / 3600 - elements["permeate_flow"].sum()) * whole["brine_concentration"]
    assert passed + left == pytest.approx(flow / 3600 * grams / 0.05844, rel=1e-8)


def test_pure_water_between_plates_follows_the_closed_form(solve):
    """Q' = −a P and P' = −b Q give hyperbolic functions."""
    changes = {"spacer": {"thickness": 3e-4, "laws": "plates"}, "operation.concentration": 0}
    changes |= {"fluid": "paper", "fluid.viscosity": 1e-3, "operation.pressure": "15 bar"}
    found = solve(changes).summary.iloc[0]
    a, b = 1.2e-8 / 3600 * 37 / 0.9, 12e-3 / (37 / 1.8 * 3e-4**3)
    x, Q, P = math.sqrt(a * b) * 6.3, 9 / 3600, 15e5
    end = Q * math.cosh(x) - P * math.sqrt(a / b) * math.sinh(x)
    assert found["permeate_flow"] == pytest.approx(Q - end, rel=1e-8)


def both_ways(solve, out, length, membranes, fluid="NaCl"):
    """A vessel of plates, and the same channel resolved."""
    membrane = {"water_permeability": "1.2 LMH/bar", "salt_permeability": "0.06 LMH"}
    shared = {"fluid": fluid, "membrane": membrane}
    shared["operation"] = {"flow_rate": 3e-5, "concentration": "35 g/L", "pressure": "55 bar"}
    sides = {1: "bottom", 2: "both"}[membranes]
    geometry = {"length": length, "height": 3e-4, "width": 1, "membranes": sides}
    channel = osmostudy.simulate(osmostudy.Case(geometry=geometry, **shared), out, figures=False)
    leaf = {"element": {"area": membranes * length, "length": length, "membranes": membranes}}
    leaf["spacer"] = {"thickness": 3e-4, "laws": "plates"}
    return solve(shared | leaf).summary.iloc[0], channel.summary.iloc[0]


def test_plates_agree_with_the_channel_solver(solve, tmp_path):
    """With one viscosity, as a vessel's friction takes the bulk's and not the wall's."""
    vessel, channel = both_ways(solve, tmp_path, 2, 2, "paper")
    for name in ("mean_permeate_velocity", "permeate_flow", "pressure_drop"):
        assert vessel[name] == pytest.approx(channel[name], rel=5e-3), name


@pytest.mark.parametrize(("length", "membranes"), [(0.02, 1), (0.1, 2), (0.5, 1)])
def test_short_plates_agree_with_it_too(solve, tmp_path, length, membranes):
    vessel, channel = both_ways(solve, tmp_path, length, membranes)
    for name in ("permeate_flow", "permeate_concentration"):
        assert vessel[name] == pytest.approx(channel[name], rel=0.01), name


def test_the_layer_between_plates_grows_anew_in_each_element(solve):
    plates = {"spacer": {"thickness": "1 mm", "laws": "plates"}, "operation.flow_rate": "3 L/min"}
    plates["element"] = {"area": "200 cm^2", "length": "0.2 m", "membranes": 1, "count": 3}
    found = solve(plates)
    last = found.elements.iloc[-1]
    feed = {"flow_rate": last["flow_rate"], "pressure": last["pressure"]}
    feed["concentration"] = f"{last['concentration']} mol/m^3"
    alone = solve(plates | {"operation": feed, "element.count": 1}).summary["permeate_flow"][0]
    assert last["permeate_flow"] == pytest.approx(alone, rel=1e-6)
    assert found.summary["water_imbalance"][0] < 1e-8


def test_a_datasheet_returns_its_own_test(solve):
    changes = {"element.count": 1, "fluid": {"solute": "NaCl"}, "operation": TEST}
    found = solve(changes, "datasheet").summary.iloc[0]
    assert found["permeate_flow"] == pytest.approx(28 / 86400, rel=1e-4)
    assert 1 - found["rejection"] == pytest.approx(0.002, rel=1e-4)


@pytest.mark.parametrize(("other", "filmtec"), [(10, 3020), (35, 2640)])
def test_permeabilities_follow_arrhenius(solve, other, filmtec):
    names = ["water_permeability", "salt_permeability"]
    standard, changed = (
        solve(
            {"fluid.temperature": f"{celsius} °C", "membrane.salt_activation_energy": "40 kJ/mol"},
            "datasheet",
        ).summary.iloc[0][names]
        for celsius in (25, other)
    )
    expected = np.exp(np.array([filmtec, 40e3 / 8.31446]) * (1 / 298.15 - 1 / (273.15 + other)))
    assert list(changed / standard) == pytest.approx(expected, rel=1e-4)


def test_a_recovery_finds_the_pressure_that_gives_it(solve):
    recovery = solve().summary["recovery"][0]
    operation = {"flow_rate": "9 m^3/h", "concentration": "35 g/L", "recovery": recovery}
    assert solve({"operation": operation}).summary["pressure"][0] == pytest.approx(60e5, rel=1e-7)


def test_specific_energy_lies_between_its_ideals(solve):
    def energy(pump, device):
        efficiencies = {"pump_efficiency": pump, "energy_recovery_efficiency": device}
        return solve({f"operation.{k}": v for k, v in efficiencies.items()}).summary.iloc[0]

    plain, ideal = energy(0.8, 0), energy(1, 1)
    assert plain["specific_energy"] == pytest.approx(60e5 / plain["recovery"] / 0.8)
    friction = ideal["pressure_drop"] * (1 / ideal["recovery"] - 1)
    assert ideal["specific_energy"] == pytest.approx(60e5 + friction)
    assert ideal["specific_energy"] > Fluid(solute="NaCl").water.osmotic_pressure(35 / 0.05844)


@pytest.fixture
def computed(tmp_path):
    """The laws of plates as a computed spacer's record, with an error of 2 % and an onset."""
    common = {"kind": "net", "thickness": 7e-4, "hydraulic_diameter": 14e-4, "schmidt": 620}
    common |= {"porosity": 1, "open_area": 1, "reynolds_min": 10, "reynolds_max": 300}
    common |= {"estimated_error": 0.02, "worst_residual": 0, "unsteady_reynolds": 400}
    common |= {"b": 0, "c": 0}
    laws = [{"quantity": "friction_factor", "a": 96}, {"quantity": "sherwood", "a": 140 / 17}]
    parquet.write(
        parquet.rows([law | common for law in laws], LAWS_SCHEMA), tmp_path / "laws.parquet"
    )
    return {"spacer": {"results": str(tmp_path)}}


def test_a_computed_spacer_carries_its_error_within_its_range_alone(solve, computed):
    found = solve(computed).summary.iloc[0]
    plates = solve({"spacer": {"thickness": 7e-4, "laws": "plates"}}).summary.iloc[0]
    assert 0.8 < found["permeate_flow"] / plates["permeate_flow"] < 1  # as no layer grows
    assert pd.isna(plates["permeate_flow_error"]) and 1e-3 < found["permeate_flow_error"] < 0.01
    assert found["pressure_drop_error"] == pytest.approx(0.02, rel=0.15)
    faster = solve(computed | {"operation.flow_rate": "12 m^3/h"}).summary.iloc[0]
    assert "hold for Re from 10 to 300" in faster["warnings"] and faster["status"] == "converged"
    assert faster.filter(like="_error").isna().all()


def test_a_steady_spacers_laws_give_no_results_above_its_onset(computed, tmp_path):
    changes = computed | {"operation.flow_rate": "15 m^3/h"}
    found = osmostudy.solve_vessel(VESSELS / "seawater.yaml", tmp_path / "out", changes)
    row = found.summary.iloc[0]
    assert row["status"] == "unstable" and row["steady_permeate_flow"] > 0
    assert row[["permeate_flow", "specific_energy", "pressure_drop"]].isna().all()
    page = (found.folder / "report.html").read_text()
    assert "no results are given" in page and "kWh/m³" not in page
    assert (
        "steady elements" in CalamineWorkbook.from_path(found.folder / "results.xlsx").sheet_names
    )


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"operation.flow_rate": "2 m^3/h", "spacer.laws": "guillen-hoek"}, "is spent in elements"),
        ({"operation.flow_rate": "6 m^3/h"}, "hold for Re from 100 to 1000"),
    ],
)
def test_warnings_say_where(solve, changes, warning):
    assert warning in solve(changes).summary["warnings"][0]


def test_a_vessel_within_its_laws_has_no_warning(solve):
    assert solve({"element.count": 5}).warnings == []


@pytest.mark.parametrize(
    ("changes", "name", "reason"),
    [
        ({"operation.recovery": "95 %"}, "datasheet", "no pressure gives a recovery of 95 %"),
        ({"operation.concentration": 0}, "seawater", "runs dry"),
        ({"operation.flow_rate": "200 m^3/h"}, "seawater", "friction takes"),
    ],
)
def test_no_solution_has_a_reason(solve, changes, name, reason):
    with pytest.raises(osmostudy.SolveError, match=reason):
        solve(changes, name)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"operation.pressure": "60 bar"}, "either pressure or recovery"),
        ({"operation.recovery": 45}, "operation.recovery"),
        ({"element.count": 51}, "element.count"),
        ({"spacer.laws": "plates"}, "porosity is 1 between empty plates"),
        ({"spacer": {"results": "nowhere"}}, "spacer.results"),
        ({"membrane.water_permeability": "1 LMH/bar"}, "no effect with a datasheet"),
        ({"membrane.datasheet.pressure": "20 bar"}, "below the test's osmotic pressure"),
        ({"membrane.datasheet.recovery": "70 %"}, "no membrane passes this test"),
    ],
)
def test_bad_input_names_file_and_key(solve, changes, message):
    with pytest.raises(osmostudy.InputError, match=message) as refusal:
        solve(changes, "datasheet")
    assert "datasheet.yaml" in str(refusal.value)


def test_the_command_prints_permeabilities_for_a_case_file_and_needs_no_dolfinx(tmp_path):
    command = [*OSMOSTUDY[1:], "vessel", VESSELS / "datasheet.yaml", "--out", tmp_path]
    output = run([sys.executable, "-X", "importtime", *command])
    imported = {line.rpartition("|")[2].strip() for line in output.splitlines()}
    assert "pandas" in imported and not imported & {"dolfinx", "mpi4py", "gmsh"}
    assert (tmp_path / "profile.png").exists()
    line = [line for line in output.splitlines() if "membrane: {water_permeability" in line][-1]
    operation = "operation: {mean_velocity: 0.1, concentration: 35 g/L, pressure: 55 bar}"
    geometry = "geometry: {length: 15 mm, height: 0.7 mm}"
    fluid = "fluid: {solute: seawater, temperature: 18 °C}"
    (tmp_path / "case.yaml").write_text("\n".join([line.strip(), fluid, operation, geometry]))
    A = pd.read_parquet(tmp_path / "summary.parquet")["water_permeability"][0]
    case = osmostudy.load_case(tmp_path / "case.yaml")
    assert case.membrane.water_permeability == pytest.approx(A, rel=1e-4, abs=0)
