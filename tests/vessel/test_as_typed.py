"""Vessels as engineers type them: what cannot be is refused, and every warning is true."""

import copy
import math
import re

import pandas as pd
import pytest

import osmostudy
from helpers import OSMOSTUDY, ROOT, run
from osmostudy.inputs.changes import merged
from osmostudy.inputs.units import to_si
from osmostudy.spacer.report.tables import write_laws
from osmostudy.vessel.report.verdict import findings

SHEET = {"permeate_flow": "28 m^3/day", "rejection": "99.8 %", "concentration": "32 g/L"}
SHEET |= {"pressure": "55 bar", "recovery": "8 %"}
VESSEL = {
    "element": {"area": "37 m^2", "length": "0.9 m", "count": 7},
    "spacer": {"thickness": "28 mil", "porosity": 0.89, "laws": "schock-miquel"},
    "membrane": {"water_permeability": "1.2 LMH/bar", "salt_permeability": "0.06 LMH"},
    "fluid": {"solute": "NaCl", "temperature": "25 °C"},
    "operation": {"flow_rate": "9 m^3/h", "concentration": "35 g/L", "recovery": "45 %"},
}


def sheet(**changes):
    return {"membrane": {"datasheet": SHEET | changes}}


def membrane(A, B):
    return {"membrane": {"water_permeability": f"{A} LMH/bar", "salt_permeability": f"{B} LMH"}}


def operation(flow, concentration, **goal):
    return {"operation": {"flow_rate": f"{flow} m^3/h", "concentration": concentration, **goal}}


@pytest.fixture
def solve(tmp_path):
    def summary(changes):
        found = osmostudy.solve_vessel(copy.deepcopy(VESSEL), tmp_path, changes, figures=False)
        return found.summary.iloc[0]

    return summary


@pytest.mark.parametrize(
    ("key", "typed", "meant", "others", "bar"),
    [
        ("operation.concentration", 35, "35 g/L", {}, 58.75),
        ("membrane.datasheet.concentration", 32, "32 g/L", sheet(), 58.33),
        ("membrane.datasheet.concentration", "32.000 mg/L", "32000 mg/L", sheet(), 58.33),
        ("membrane.datasheet.rejection", "0.998 %", "99.8 %", sheet(), 58.33),
        ("membrane.datasheet.permeate_flow", "7.397 gpd", "7397 gpd", sheet(), 58.33),
    ],
)
def test_a_slip_is_refused_with_its_cure(solve, key, typed, meant, others, bar):
    with pytest.raises(osmostudy.InputError, match=f"{key}.*'{meant}'"):
        solve(others | {key: typed})
    cured = solve(others | {key: meant})
    assert key not in cured["warnings"] and cured["pressure"] / 1e5 == pytest.approx(bar, abs=0.01)


def test_what_is_fitted_from_a_datasheet_is_checked_too(solve):
    changes = sheet(permeate_flow="1 m^3/day") | {"operation.recovery": "5 %"}
    with pytest.raises(osmostudy.InputError, match=r"gives a water permeability of 0\.04"):
        solve(changes)


@pytest.mark.parametrize("celsius", [4, 0])
def test_a_winter_feed_needs_more_pressure(solve, celsius):
    def at(temperature):
        return solve(
            sheet() | {"fluid": {"solute": "seawater", "temperature": f"{temperature} °C"}}
        )

    cold, cool = at(celsius), at(5)
    slower = math.exp(3020 * (1 / 278.15 - 1 / (273.15 + celsius)))
    assert cold["water_permeability"] / cool["water_permeability"] == pytest.approx(slower)
    assert cold["pressure"] > cool["pressure"]


def test_ice_gets_no_advice_on_spelling(solve):
    with pytest.raises(osmostudy.InputError, match=r"limits of 0 and 60 °C[^']*$"):
        solve({"fluid.temperature": "-5 °C"})


def test_a_loose_membrane_is_not_told_that_its_pressure_is_spent(solve):
    changes = membrane(10, 20) | operation(10, "5 g/L", recovery="50 %") | {"element.count": 6}
    assert "spent" not in solve(changes)["warnings"]


def test_each_limit_of_an_8_inch_element_is_named_and_no_other_element_gets_them(solve):
    changes = {"operation.flow_rate": "100 m^3/h", "spacer.laws": "guillen-hoek"}
    said = solve(changes)["warnings"]
    for limit in ("16 m³/h", "83 bar", "36 LMH", "1 bar", "3.5 bar"):
        assert f"above the limit of {limit}" in said
    assert "limit" not in solve(changes | {"element.area": "150 m^2"})["warnings"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            membrane(1.2, 0) | operation(9, "35 g/L", pressure="20 bar"),
            "20 bar, is below the feed's osmotic pressure, 27.7 bar, so the vessel makes no water",
        ),
        *(
            (
                membrane(8, B) | operation(16, "2 g/L", recovery="50 %") | {"element.count": 50},
                "friction takes",
            )
            for B in (0, 0.2)
        ),
    ],
)
def test_a_vessel_that_makes_no_water_fails_in_one_line(solve, changes, message):
    with pytest.raises(osmostudy.SolveError, match=message) as failure:
        solve(changes)
    assert "\n" not in str(failure.value)
    assert ("operation.pressure" in str(failure.value)) == ("pressure" in changes["operation"])


def test_the_advice_on_too_low_a_recovery_works(solve):
    changes = membrane(8, 0.2) | operation(16, "500 mg/L", recovery="10 %")
    with pytest.raises(osmostudy.SolveError, match="too low for this flow") as failure:
        solve(changes)
    assert "operation.pressure" not in str(failure.value)
    least = re.search(r"at least (\d+ %)", str(failure.value))[1]
    assert solve(changes | {"operation.recovery": least})["status"] == "converged"


def test_a_mole_of_sea_salt_is_the_same_by_mass_and_by_volume(solve):
    by_mass, by_volume = (
        solve({"fluid.solute": "seawater", "operation.concentration": text})["pressure"]
        for text in ("0.6 mol/kg", "34.7 g/L")
    )
    assert by_mass == pytest.approx(by_volume, rel=2e-3)


def test_a_second_pass_is_ordinary_and_is_printed_readably(tmp_path):
    entries = merged(VESSEL, membrane(4, 0.15) | operation(12, "5 mg/L", recovery="65 %"))
    (tmp_path / "v.yaml").write_text(repr(entries))
    output = run([*OSMOSTUDY, "vessel", tmp_path / "v.yaml", "--out", tmp_path, "--no-figures"])
    assert "operation.concentration" not in output and "concentration 5 mg/L" in output
    assert re.search(r"brine \(g/L\) +0.01419\n", output)


GALLON = 3.785411784e-3


@pytest.mark.parametrize(
    ("spellings", "unit", "size"),
    [
        (["sq ft", "sqft", "sq. ft.", "square feet", "SQFT"], "m^2", 0.3048**2),
        (["sqm", "sq m", "square metres"], "m^2", 1),
        (['"', "”", "in.", "inches"], "m", 0.0254),
        (["CMD", "KLD", "cu m/day", "m3/d"], "m^3/s", 1 / 86400),
        (["CMH", "cmh", "cbm/h"], "m^3/s", 1 / 3600),
        (["MGD", "mgd"], "m^3/s", 1e6 * GALLON / 86400),
        (["MLD"], "m^3/s", 1e3 / 86400),
        (["USGPM", "US gpm", "US gal/min"], "m^3/s", GALLON / 60),
        (["IGPM"], "m^3/s", 4.54609e-3 / 60),
        (["lps", "LPS"], "m^3/s", 1e-3),
    ],
)
def test_the_trades_units(spellings, unit, size):
    for spelling in spellings:
        assert to_si(f"2 {spelling}", unit, "") == pytest.approx(2 * size, rel=1e-9), spelling


@pytest.mark.parametrize("unit", ["psu", "PSU", "‰"])
def test_salinity_is_grams_in_a_kilogram(unit):
    file = ROOT / "config" / "cases" / "sea-leaf.yaml"
    typed, plain = (
        osmostudy.load_case(file, {"operation.concentration": f"35 {u}"}) for u in (unit, "g/kg")
    )
    assert typed == plain


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (sheet(solute="MgSO4"), "'MgSO4' is not modelled.*cannot be used.*water_permeability"),
        ({"fluid.solute": "KCl"}, "'KCl' is not modelled.*give its density"),
        ({"operation.fouling_factor": 0.85}, "write flow_factor"),
        ({"operation.back_pressure": "1 bar"}, "write permeate_pressure"),
        ({"operation.brine_pressure": "1 bar"}, "brine_pressure'; choose from"),
        ({"operation.concentration": "53 mS/cm"}, "is a conductivity"),
    ],
)
def test_hints_name_no_other_quantity(solve, changes, message):
    with pytest.raises(osmostudy.InputError, match=message) as refusal:
        solve(changes)
    assert "did you mean" not in str(refusal.value)


def test_the_gathered_laws_of_two_spacers_are_refused(solve, tmp_path):
    records = ROOT / "tests" / "released" / "0.2.0" / "records"
    laws = [records / name / "laws.parquet" for name in ("diamond", "zigzag-row")]
    write_laws(laws, tmp_path / "both.parquet")
    with pytest.raises(osmostudy.InputError, match="holds the laws of 2 spacers"):
        solve({"spacer": {"results": str(tmp_path / "both.parquet")}})
    with pytest.raises(osmostudy.InputError, match="another kind of record") as refusal:
        solve({"spacer": {"results": str(records / "diamond" / "summary.parquet")}})
    assert "delete" not in str(refusal.value)


def design(flows, energies, flow_error, energy_error, salts=(3.1, 3.0), salt_error=0.01):
    rows = {"case": ["a", "b"], "permeate_flow": flows, "specific_energy": energies}
    rows |= {"permeate_concentration": salts, "permeate_concentration_error": salt_error}
    errors = {"permeate_flow_error": flow_error, "specific_energy_error": energy_error}
    return list(findings(pd.DataFrame(rows | errors | {"warnings": ""})))


def test_a_lead_counts_only_beyond_both_error_bars():
    best, water, *_ = design([1e-3, 1.01e-3], [9e6, 8e6], 0.004, 0.0)
    assert best.startswith("b gives the most water, needs the least energy and gives the purest")
    assert "exceeds the error bars against a" in water
    best, water, *_ = design([1e-3, 1.01e-3], [9e6, 8e6], 0.006, 0.0)
    assert best.startswith("In water, the vessels do not differ") and "b needs the least" in best
    assert "is within the error bars against a" in water


@pytest.mark.parametrize(("error", "is_purer"), [(0.015, True), (0.017, False)])
def test_at_equal_recovery_energy_and_salt_decide(error, is_purer):
    best, *_ = design([1e-3, 1e-3], [8e6, 9e6], 0, 0.01, salt_error=error)
    assert best.startswith("a needs the least energy.") and "water" not in best
    assert ("b gives the purest permeate" in best) == is_purer


def test_rounding_is_not_ranked():
    best, water, *_ = design([6e-4, 6e-4 * (1 + 5e-12)], [8e6, 8.001e6], 1e-13, 0.001)
    assert "most" not in best and "least" not in best and "all have 2.16" in water


def test_no_winner_is_named_where_an_error_is_unknown():
    [said] = design([1e-3, 2e-3], [9e6, 4e6], [0.001, None], [0.001, None])
    assert said.startswith("No winner is named, as no error is known for b")
