"""Membranes fitted to runs: measured ones, the model's own with noise, and tables as saved."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import osmostudy
from helpers import ROOT
from osmostudy.inputs.tables.headings import heading
from osmostudy.inputs.tables.numerals import Numeral
from osmostudy.measurements.statistics import Linearised, Regression, outliers

FILE = ROOT / "config" / "vessels" / "measured.yaml"
MEASURED = pd.read_csv(FILE.with_name("measured_element.csv"), comment="#")
PLAIN = MEASURED[::4].to_csv(index=False, lineterminator="\n")
HEADER, BODY = PLAIN.split("\n", 1)
FITTED = ["water_permeability", "salt_permeability"]
A, B, ENERGIES = 3e-12, 2e-8, np.array([[20e3], [35e3]])


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")

    def results(table, changes=None, figures=False):
        table = table.to_csv(index=False) if isinstance(table, pd.DataFrame) else table
        (folder / "runs.csv").write_bytes(table.encode() if isinstance(table, str) else table)
        changes = {"membrane.measurements": str(folder / "runs.csv")} | (changes or {})
        return osmostudy.solve_vessel(FILE, folder / "out", changes, figures=figures)

    return results


def test_runs_that_the_fit_has_not_seen_are_predicted(fit, tmp_path):
    found, misfits = fit(MEASURED[::2]).summary.iloc[0], []
    for flow, bar, salt, celsius, *measured in MEASURED[1::2].to_numpy():
        changes = {
            "membrane": dict(found[FITTED]) | {"temperature": "25 °C"},
            "fluid.temperature": f"{celsius} °C",
            "operation": {
                "flow_rate": flow / 6e4,
                "concentration": f"{salt} mg/L",
                "pressure": bar * 1e5,
            },
        }
        run = osmostudy.solve_vessel(FILE, tmp_path, changes, figures=False).summary.iloc[0]
        misfits.append(
            np.array([6e4 * run["permeate_flow"], 58.44 * run["permeate_concentration"]]) / measured
            - 1
        )
    assert (np.sqrt(np.mean(np.square(misfits), axis=0)) < [0.03, 0.08]).all()
    assert pd.isna(found["water_activation_energy"])  # the runs span 2 K


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Runs of two elements in series by the vessel's own solver, in SI units, with no noise."""
    draw, rows, out = np.random.default_rng(1).uniform, [], tmp_path_factory.mktemp("made")
    for kelvin in np.linspace(283, 308, 12):
        own = np.array([A, B]) * np.exp(ENERGIES[:, 0] / 8.314462618 * (1 / 298.15 - 1 / kelvin))
        feed = {"flow_rate": draw(1.5e-4, 3e-4), "concentration": draw(400, 650)}
        feed |= {"pressure": draw(45e5, 65e5), "permeate_pressure": draw(0, 1e5)}
        changes = {"membrane": dict(zip(FITTED, own, strict=True)), "operation": feed}
        changes |= {"fluid.temperature": kelvin, "membrane.temperature": kelvin, "element.count": 2}
        run = osmostudy.solve_vessel(FILE, out, changes, figures=False).summary.iloc[0]
        results = run[["permeate_flow", "permeate_concentration", "brine_pressure"]]
        rows.append(feed | {"temperature": kelvin} | dict(results))
    return pd.DataFrame(rows)


TWO = {"membrane.measured_count": 2}


def test_the_models_own_runs_give_back_its_membrane_and_friction(fit, made):
    found = fit(made, TWO).summary.iloc[0]
    assert list(found[FITTED]) == pytest.approx([A, B], rel=2e-5, abs=0)
    energies = found[["water_activation_energy", "salt_activation_energy"]]
    assert list(energies) == pytest.approx(ENERGIES[:, 0], rel=1e-4)
    assert found["friction_multiplier"] == pytest.approx(1, rel=1e-4)

    drop = made["pressure"] - made["brine_pressure"]
    rough = fit(made.assign(brine_pressure=made["pressure"] - 1.5 * drop), TWO).summary.iloc[0]
    assert rough["friction_multiplier"] == pytest.approx(1.5, rel=2e-3)
    assert rough["pressure_drop"] == pytest.approx(1.5 * found["pressure_drop"], rel=2e-3)


def test_an_energy_that_is_given_is_held_and_one_that_cannot_show_is_said(fit, made):
    held = fit(made, TWO | {"membrane.salt_activation_energy": "35 kJ/mol"}).summary.iloc[0]
    assert pd.isna(held["salt_activation_energy"])
    assert held["salt_permeability"] == pytest.approx(B, rel=2e-5, abs=0)
    [said] = fit(PLAIN, {"fluid.temperature": "10 °C"}).warnings
    assert "cannot show membrane.water_activation_energy or" in said
    with pytest.raises(osmostudy.InputError, match=r"`measured_count: 1`.*`measured_count: 2`"):
        fit(made, {"element.count": 2})


def noisy(runs, seed):
    """Also in the pressure, which moves the misfits of flow and salt together."""
    normal = np.random.default_rng(seed).normal
    shares = {"permeate_flow": 0.015, "permeate_concentration": 0.04, "pressure": 0.004}
    runs = runs.drop(columns="brine_pressure")
    return runs.assign(**{k: runs[k] * normal(1, size, len(runs)) for k, size in shares.items()})


@pytest.mark.slow
def test_noisy_runs_give_back_the_membrane_within_its_stated_errors(fit, made):
    found = pd.concat(fit(noisy(made, seed), TWO).summary for seed in range(30))
    errors = found[[f"{name}_error" for name in FITTED]].to_numpy()
    scores = np.abs(np.log(found[FITTED].to_numpy() / [A, B])) / errors
    assert (scores < 1).mean() > 0.85 and 0.2 < np.median(scores) < 0.45


@pytest.mark.parametrize("count", [6, 40])
def test_the_intervals_hold_at_least_as_often_as_they_say_and_sound_runs_stay(count):
    """With errors that are unequal, and related within a run."""
    draw, steps, errors, alarms = np.random.default_rng(count), [], [], 0
    for _ in range(400):
        slopes = np.eye(2) + draw.uniform(-0.3, 0.3, (count, 2, 2))
        noise = draw.normal(size=(count, 2)) @ [[0.01, -0.02], [0, 0.04]]
        problem = Linearised(noise * draw.uniform(0.7, 1.3, (count, 1)), slopes)
        found = Regression(problem)
        steps.append(found.step)
        errors.append([found.error(row) for row in np.eye(2)])
        alarms += outliers(problem).any()
    assert np.mean(np.abs(steps) < errors) > 0.95 and alarms < 12
    assert (np.median(errors, axis=0) < 1.6 * np.percentile(np.abs(steps), 95, axis=0)).all()


def test_runs_that_do_not_fit_are_named_left_out_and_drawn(fit):
    slipped = MEASURED.copy()
    slipped.iloc[4, 4] *= 1.3
    slipped.iloc[16, 5] /= 10
    found = fit(slipped, figures=True)
    assert (found.folder / "runs.png").exists()
    sound = fit(MEASURED.drop([4, 16]))
    assert [line[:16] for line in found.warnings] == ["run 5 (line 6) d", "run 17 (line 18)"]
    assert list(found.runs.query("not is_fitted")["run"]) == [5, 17] and sound.warnings == []
    assert found.summary[FITTED].to_numpy() == pytest.approx(
        sound.summary[FITTED].to_numpy(), rel=1e-4, abs=0
    )
    assert not (sound.folder / "runs.png").exists()  # it was of the earlier runs


def workbook():
    names, units = zip(*(name[:-1].split(" [") for name in MEASURED), strict=True)
    rows = [["Rig 2", *[None] * 5], [None] * 6, names, units, *MEASURED[::4].to_numpy().tolist()]
    with pd.ExcelWriter(saved := io.BytesIO()) as book:
        pd.DataFrame([["notes"]]).to_excel(book, sheet_name="Notes")
        pd.DataFrame(rows).to_excel(book, sheet_name="Runs", header=False, index=False, startcol=1)
    return saved.getvalue()


def in_other_units():
    flow, bar, salt, celsius, permeate, passed = MEASURED[::4].to_numpy().T
    columns = {
        "Date": "1.2.2024",
        "Product TDS (g/L)": passed / 1000,
        "Concentrate flow, m³/h": (flow - permeate) * 0.06,
        "Qp / L/h": permeate * 60,
        "FeedPressure_psi": bar * 14.503773773,
        "Temp. in °F": celsius * 1.8 + 32,
        "Feed salinity (mg/l)": salt,
        "Osmotic pressure [bar]": 27,
    }
    return pd.DataFrame(columns).to_csv(index=False)


GERMAN = PLAIN.replace(",", ";").replace(".", ",")
SAVED = {
    "semicolons in cp1252": lambda: GERMAN.replace("35000", "35.000").encode("cp1252"),
    "tabs in UTF-16": lambda: PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "an old Mac's": lambda: PLAIN.replace("\n", "\r").encode("mac_roman"),
    "an operator called Max": lambda: MEASURED[::4].assign(by="Max").set_index("by").to_csv(),
    "Title Case": lambda: PLAIN.replace("_", " ").title(),
    "spaces": lambda: PLAIN.replace(",", " "),
    "grouped thousands": lambda: PLAIN.replace("35000", '"35,000"'),
    "a title, gaps and totals": lambda: (
        f"Rig 2, week 7\n\n{HEADER}\n,,,,,\n{BODY}\nMean,45,35000,27,0.8,170\nSigned off\n"
    ),
    "a workbook": workbook,
    "other names and units": in_other_units,
}


@pytest.fixture(scope="module")
def plain(fit):
    return fit(PLAIN).runs.drop(columns="line")


@pytest.mark.parametrize("way", SAVED)
def test_a_table_is_read_however_it_was_saved(fit, plain, way):
    found = fit(SAVED[way]())
    pd.testing.assert_frame_equal(found.runs.drop(columns="line"), plain, rtol=1e-6, atol=0)
    assert found.warnings == []


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (PLAIN.replace("permeate_flow", "flow"), r"'flow_rate \[L/min\]' and 'flow \[L.*ambiguous"),
        (PLAIN.replace(" [bar]", ""), "column 'pressure': has no unit"),
        (PLAIN.replace("[bar]", "[L/min]"), "column 'pressure.*wrong dimension"),
        (PLAIN.replace("[mg/L]", "[ppm]"), "column 'concentration.*'ppm' is ambiguous"),
        (
            PLAIN.replace("permeate_concentration [mg/L]", "EC [µS/cm]"),
            "has no column for the permeate concentration",
        ),
        (
            PLAIN.replace("permeate_flow [L/min]", "permeate_flow [m³/h]").replace(",0.", ",5."),
            "not below the feed's",
        ),
        (PLAIN.replace("[bar]", "[psi]"), "below the osmotic one in runs 1"),
        (PLAIN.replace("0.36", "0.3x6"), "line 2, column 'permeate_flow"),
        (PLAIN.replace("0.36", "0,36"), "line 2 has 7 cells"),
        (GERMAN.replace("35000", "35.000").replace("6,15", "6.15"), "'35.000' is ambiguous"),
        ("\n".join(PLAIN.splitlines()[:3]), "has 2 usable runs"),
        (f"{HEADER}\n{BODY * 1667}", "limit of 10,000 rows"),
        (BODY, "no row near its top names the columns"),
        ("", "no row near its top"),
        (b"PK\x03\x04 and no more", "damaged or locked workbook"),
    ],
    ids=range(15),
)
def test_a_table_that_cannot_be_read_for_sure_names_the_place(fit, table, message):
    with pytest.raises(osmostudy.InputError, match=message) as refusal:
        fit(table)
    assert "membrane.measurements: " in str(refusal.value) and "runs.csv" in str(refusal.value)


def test_a_run_with_a_gap_is_used_as_far_as_it_goes(fit):
    gaps = MEASURED.astype(object)
    gaps.iloc[0, 5], gaps.iloc[1, 1] = "n/a", ""
    found = fit(gaps)
    assert found.warnings == [
        "the feed pressure is missing in run 2 (line 3), which the fit leaves out",
    ]
    assert found.summary["runs_fitted"][0] == 23
    assert found.runs["permeate_concentration"].isna().sum() == 1


@pytest.mark.parametrize(
    ("text", "quantity", "unit"),
    [
        ("P_f (bar)", "feed pressure", "bar"),
        ("Cp [mg/L]", "permeate concentration", "mg/L"),
        ("Q perm (L/h)", "permeate flow", "L/h"),
        ("Flow (permeate)", "permeate flow", ""),
        ("Flow (permeate) [L/min]", "permeate flow", "L/min"),
        ("PERMEATE FLOW [L/MIN]", "permeate flow", "L/MIN"),
        ("permeate_flow_L_min", "permeate flow", "L/min"),
        ("Concentrate pressure (psi)", "brine pressure", "psi"),
        ("P out [bar]", "brine pressure", "bar"),
        ("Pressure in bar", "feed pressure", "bar"),
        ("ΔP [bar]", "pressure drop", "bar"),
        ("Temperature C", "feed temperature", "C"),
        ("T (°C)", "feed temperature", "°C"),
        ("Pressure setpoint [bar]", None, None),
        ("Permeate flow std [L/min]", None, None),
        ("Ambient temperature [°C]", None, None),
        ("pH", None, None),
        ("Salt flux (g/m2/h)", "salt flux", "g/m2/h"),
        ("Normalized permeate flow (m3/h)", None, None),
        ("R (%)", None, None),
        ("Conductivity at 25 °C (µS/cm)", "feed conductivity", "µS/cm"),
        ("TMP (bar)", "transmembrane pressure", "bar"),
        ("t [min]", None, None),
    ],
)
def test_headings(text, quantity, unit):
    assert (heading(text) or (None, None))[:2] == (quantity, unit)


@given(
    st.integers(-(10**8), 10**8),
    st.integers(0, 4),
    st.sampled_from(["", " ", "'", None]),
    st.booleans(),
)
def test_a_number_is_read_with_its_decimal_sign_and_never_misread_without(
    digits, places, group, is_comma
):
    value, (sign, other) = digits / 10**places, ",." if is_comma else ".,"
    text = f"{value:,.{places}f}".translate(
        {ord(","): other if group is None else group, ord("."): sign}
    )
    assert Numeral.of(text).read(sign) == value and Numeral.of(text).read(None) in (value, None)
