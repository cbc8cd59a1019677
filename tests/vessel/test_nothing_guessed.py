"""A vessel's file states what its results depend on, and what is outside the model is refused."""

import math
import re

import pytest

import osmostudy
from helpers import ROOT
from osmostudy.inputs.text import parse_yaml, read_yaml

VESSELS = ROOT / "config" / "vessels"
SEA = read_yaml(VESSELS / "seawater.yaml")
PLATES = {"spacer": {"thickness": "2.28 mm", "laws": "plates"}}
PLATES["element"] = {"area": "42 cm^2", "length": "92 mm", "membranes": 1}


@pytest.fixture
def solve(tmp_path):
    def results(changes, figures=False):
        return osmostudy.solve_vessel(SEA, tmp_path, changes, figures=figures)

    return results


@pytest.mark.parametrize(
    ("changes", "section", "key"),
    [
        ({"fluid": None}, "", "fluid"),
        ({"fluid": {"diffusivity": 1e-9}}, "fluid.", "osmotic_coefficient"),
        ({"membrane": {"water_permeability": "1.2 LMH/bar"}}, "membrane.", "salt_permeability"),
        ({"fluid.temperature": "10 °C"}, "membrane.", "temperature"),
        (
            {"element": {"area": "201 cm^2", "length": 0.15}, "operation.flow_rate": "1 L/min"},
            "element.",
            "membranes",
        ),
        (
            {"membrane": {"measurements": VESSELS / "measured_element.csv"}, "element.area": 2.8}
            | {"operation.flow_rate": "15 L/min", "spacer.laws": "guillen-hoek"},
            "membrane.",
            "measured_count",
        ),
    ],
)
def test_what_is_missing_is_refused_with_a_line_that_mends_it(solve, changes, section, key):
    with pytest.raises(osmostudy.InputError, match=f"{key}:? is missing") as refusal:
        solve(changes)
    line = re.search(f"`({key}: [^`]*)`", str(refusal.value))[1]
    mended = changes | {section + key: parse_yaml(line, "the hint")[key]}
    assert solve(mended).summary["status"][0] == "converged"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fluid": "seawater", "operation.pressure": "200 bar"}, "beyond the range of the laws"),
        ({"operation.concentration": "270 g/L", "operation.pressure": "480 bar"}, "saturation"),
        (PLATES | {"operation.flow_rate": "5 L/min"}, "may be turbulent"),
        (PLATES | {"operation.flow_rate": "30 mL/min"}, "buoyancy may stir"),
        ({"operation.flow_rate": "2 m^3/h"}, "laws hold for Re from 100 to 1000, but"),
        ({"operation.concentration": "2.000 mg/L"}, "'2000 mg/L' if it does, and else '2 mg/L'"),
        ({"operation.flow_rate": "9.125 L/h"}, "'9125 L/h' if it does, and else '9.1250 L/h'"),
        ({"fluid": "paper", "membrane.temperature": "20 °C"}, "has no temperature"),
    ],
)
def test_what_the_model_cannot_give_is_refused(solve, changes, message):
    with pytest.raises(osmostudy.InputError, match=message):
        solve(changes)


@pytest.mark.parametrize(("celsius", "filmtec"), [(10, 3020), (35, 2640)])
def test_a_stated_membrane_follows_the_temperature(solve, celsius, filmtec):
    standard = solve({}).summary.iloc[0]
    changes = {"fluid.temperature": f"{celsius} °C", "membrane.temperature": "25 °C"}
    found = solve(changes).summary.iloc[0]
    factor = math.exp(filmtec * (1 / 298.15 - 1 / (273.15 + celsius)))
    for name in ("water_permeability", "salt_permeability"):
        assert found[name] / standard[name] == pytest.approx(factor)
    assert (found["permeate_flow"] > standard["permeate_flow"]) == (celsius > 25)
    held = solve(changes | {"membrane.water_activation_energy": "0 J/mol"}).summary.iloc[0]
    assert held["water_permeability"] == standard["water_permeability"]


def test_energy_recovery_gives_back_no_more_than_the_feeds_pressure(solve):
    stages = [{"vessels": 2}, {"vessels": 1, "boost": "20 bar"}]
    changes = {"stages": stages, "operation.flow_rate": "18 m^3/h", "operation.pressure": "50 bar"}
    found = solve(changes)
    whole, boosted = found.summary.iloc[0], found.stages["flow_rate"][1]
    assert 0.95 * whole["brine_pressure"] > 50e5
    # The pump is then left with the permeate's share of the feed.
    power = whole["permeate_flow"] * 50e5 + boosted * 20e5
    assert whole["specific_energy"] == pytest.approx(power / 0.85 / whole["permeate_flow"])


def test_the_limits_that_are_not_checked_are_named(solve):
    brackish = {"operation.concentration": "2 g/L", "operation.pressure": "12 bar"}
    [said] = solve(brackish).warnings
    assert "could not be checked" in said and "limits.flux, limits.recovery" in said
    own = {"flux": "40 LMH", "recovery": "19 %", "brine_flow": "2 m^3/h"}
    assert solve(brackish | {"limits": own}).warnings == []
    assert "no limit of the element is checked" in solve({"element.area": 50}).notes[-1]


def test_the_page_has_a_and_b(solve):
    page = (solve({}, figures=True).folder / "report.html").read_text()
    assert re.search(r"A \(LMH/bar\)\D*1\.2\D.*B \(LMH\)\D*0\.06", page, re.S)
