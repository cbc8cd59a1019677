"""Tables of runs as labs and plants keep them: each gives the true fit, or a refusal."""

import logging
import random
import re

import numpy as np
import pytest
from openpyxl.chart import BarChart
from thermo import electrochem
from thermo.electrochem import conductivity_McCleskey

import osmostudy
from osmostudy.inputs.changes import merged
from osmostudy.measurements.inputs import Rig
from osmostudy.measurements.runs import read_runs
from osmostudy.physics.conductivity import CONDUCTIVITY
from osmostudy.physics.fluid import Fluid
from osmostudy.vessel.inputs import Membrane
from tables import (
    HEADER,
    VESSEL,
    WORKBOOKS,
    A,
    B,
    Hidden,
    PerCent,
    advised,
    as_ods,
    as_text,
    as_xls,
    as_xlsx,
    made_runs,
)

FITTED = ["water_permeability", "salt_permeability"]
ANY_RUNS = [[1, 9.0, 1.0, 1.0, 1.0, 1.0, 1.0]] * 8  # from which the layouts get their names
SAVERS = as_text, *WORKBOOKS
pytestmark = pytest.mark.xdist_group("tables")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return made_runs(tmp_path_factory.mktemp("made"))


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")

    def results(table, sections=None, **keys):
        (folder / "runs").write_bytes(table if isinstance(table, bytes) else as_text(table))
        entries = merged(VESSEL, sections or {})
        entries["membrane"] = {"measurements": folder / "runs", **keys}
        return osmostudy.solve_vessel(entries, folder / "out", figures=False)

    return results


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """What a fit would get from a table, and the warnings: far quicker than the fit."""
    path = tmp_path_factory.mktemp("read") / "runs"

    def readings(table, **keys):
        path.write_bytes(table)
        membrane, warnings = Membrane(measurements=path, **keys), []
        runs = read_runs(membrane, Fluid(solute="NaCl"), Rig(7.9, "element.area"), warnings.extend)
        return np.nan_to_num(runs[3:]), warnings

    return readings


@pytest.fixture
def echo(caplog):
    """What the run has printed so far."""
    caplog.set_level(logging.INFO, "osmostudy")
    return lambda: "\n".join(caplog.messages)


def assert_read_alike(read, grid):
    values, warnings = read(as_text(grid))
    for save in WORKBOOKS:
        assert read(save(grid)) == (pytest.approx(values, rel=1e-8), warnings)


def permeabilities(results):
    return list(results.summary.iloc[0][FITTED])


@pytest.fixture(scope="module")
def clean(fit, runs):
    found = fit([HEADER, *runs])
    assert found.warnings == []
    assert permeabilities(found) == pytest.approx([A, B], rel=0.01, abs=0)
    return pytest.approx(permeabilities(found), rel=1e-5, abs=0)


def with_column(runs, at, heading, value):
    """The table with one column replaced, or with one more. `value` takes a run's six readings."""
    grid = [HEADER, *runs]
    cells = [heading, *(value(*run[1:]) for run in runs)]
    return [[*row[:at], cell, *row[at + 1 :]] for row, cell in zip(grid, cells, strict=True)]


def brine_salt(q, p, c, t, qp, cp):
    return (q * c - qp * cp) / (q - qp)


def density(celsius, milligrams):
    """In kg/L, from the tables of pure water, and 0.7 g for each gram of salt."""
    return 0.99705 - 2.65e-4 * (celsius - 25) + 7.1e-7 * milligrams


# For each column that may be replaced: other headings, and what stands below each.
OTHER_COLUMNS = {
    1: {
        "Conc flow (L/h)": lambda q, p, c, t, qp, cp: q - qp,
        "FEED FLOW (ML/MIN)": lambda q, *_: q / 0.06,
        "FT-101 Feed flow, gpm": lambda q, *_: q / 227.12470704,
        "Feed (m3/h)": lambda q, *_: q / 1000,
    },
    2: {
        "Feed pressure (bar g)": lambda q, p, *_: p,
        "Feed press. [psig]": lambda q, p, *_: p * 14.503773773,
        "Feed pressure (bar abs)": lambda q, p, *_: p + 1.01325,
        "P_feed (kPa)": lambda q, p, *_: 100 * p,
    },
    3: {
        "Feed TDS (ppm)": lambda q, p, c, *_: c,
        "Feed conc. (g/L)": lambda q, p, c, *_: c / 1000,
        "NaCl (mmol/L)": lambda q, p, c, *_: c / 58.44,
        "Concentrate TDS (mg/L)": brine_salt,
    },
    4: {
        "Temp (°F)": lambda q, p, c, t, *_: 1.8 * t + 32,
        "Permeate temperature (K)": lambda q, p, c, t, *_: t + 273.15,
    },
    5: {
        "Flux (LMH)": lambda q, p, c, t, qp, cp: qp / 7.9,
        "Jw (L m-2 h-1)": lambda q, p, c, t, qp, cp: qp / 7.9,
        "Permeate flux [gfd]": lambda q, p, c, t, qp, cp: qp / 7.9 / 1.697743,
        "Recovery (%)": lambda q, p, c, t, qp, cp: 100 * qp / q,
        "Recovery": lambda q, p, c, t, qp, cp: PerCent(100 * qp / q),
        "Reject flow (L/h)": lambda q, p, c, t, qp, cp: q - qp,
    },
    6: {
        "Salt rejection (%)": lambda q, p, c, t, qp, cp: 100 * (1 - cp / c),
        "Rejection (%)": lambda q, p, c, t, qp, cp: PerCent(100 * (1 - cp / c)),
        "Rejection": lambda q, p, c, t, qp, cp: 1 - cp / c,
        "% Salt passage": lambda q, p, c, t, qp, cp: 100 * cp / c,
        "Product (ppm)": lambda q, p, c, t, qp, cp: cp,
    },
}


@pytest.mark.parametrize(
    ("at", "name"), [(at, n) for at, own in OTHER_COLUMNS.items() for n in own]
)
def test_each_usual_way_to_log_a_reading_gives_the_same_fit(fit, runs, clean, at, name):
    assert permeabilities(fit(with_column(runs, at, name, OTHER_COLUMNS[at][name]))) == clean


@pytest.mark.parametrize(
    ("at", "name", "value"),
    [
        (1, "Feed flow (kg/h)", lambda q, p, c, t, *_: q * density(t, c)),
        (5, "Permeate flow (g/min)", lambda q, p, c, t, qp, cp: qp * density(t, cp) / 0.06),
        (5, "Flux (kg/m2h)", lambda q, p, c, t, qp, cp: qp * density(t, cp) / 7.9),
        (3, "Feed salinity (%)", lambda q, p, c, t, *_: f"{c / density(t, c) / 1e4} %"),
    ],
)
def test_what_is_by_mass_takes_its_streams_density(fit, read, runs, clean, at, name, value):
    assert_read_alike(read, table := with_column(runs, at, name, value))
    assert permeabilities(fit(table)) == pytest.approx(clean.expected, rel=1e-4, abs=0)


def test_a_files_own_flow_may_be_by_mass(fit, runs):
    found = fit([HEADER, *runs], {"operation": {"flow_rate": "0.5 kg/s"}})
    assert found.elements["flow_rate"][0] == pytest.approx(5e-4 / density(25, 2500), rel=1e-4)


def mean_of(runs, label):
    return [label, *np.mean(runs, axis=0)[1:].round(2).tolist()]


def blocks_of(runs):
    """Layouts that hold all the runs, each with what the run must then print."""
    first, second, odd = runs[:4], runs[4:], ["", 900.0, 4.0, 500.0, 35.0, 20.0, 70.0]
    gallons = [
        [n, q / 0.157725491, p, c, t, qp / 0.157725491, cp] for n, q, p, c, t, qp, cp in second
    ]
    names, units = zip(*(name.partition(" (")[::2] for name in HEADER), strict=True)
    units = [unit[:-1] for unit in units]
    grouped = [
        "Run",
        "Flow (L/h)",
        "Pressure (bar)",
        "TDS (mg/L)",
        HEADER[4],
        "Flow (L/h)",
        "TDS (mg/L)",
    ]
    by_kind = [[row[at] for at in (0, 1, 5, 3, 6, 2, 4)] for row in runs]
    return {
        "means": (
            [HEADER, *first, mean_of(first, "Mean"), *second, mean_of(second, "Mean (n = 4)")],
            "line 6",
        ),
        "a mean in German": ([HEADER, *runs, mean_of(runs, "Mittelwert")], "line 10 .*mean"),
        "a mean without a label": ([HEADER, *first, *second, mean_of(runs, "")], "line 10 .*mean"),
        "limits": (
            [HEADER, ["Design", *odd[1:]], ["Alarm high", *odd[1:]], *runs],
            "line 3 .*Alarm",
        ),
        "a comment": ([HEADER, *runs, ["# repeat later", *odd[1:]]], "line 10 .*comment"),
        "a run above the headings": ([odd, HEADER, *runs], "notes: line 1, '900"),
        "a cleaning log": (
            [HEADER, *runs, ["Cleaning log"], ["No.", "Time (min)", "pH", "Dose (g/L)"], odd, odd],
            "line 12 and 1 more up to 13 are not used",
        ),
        "a run without readings": ([HEADER, *runs, [9, "off", "off", "off", "off"]], "line 10"),
        "a second header": (
            [HEADER, *first, [], [h.replace("L/h", "gpd") for h in HEADER], *gallons],
            "",
        ),
        "a second row of units": (
            [names, units, *first, [unit.replace("L/h", "gpd") for unit in units], *gallons],
            "",
        ),
        "notes between": ([["Rig two"], HEADER, *first, ["After lunch"], *second, ["Signed"]], ""),
        "streams above": ([["", "Feed", "", "", "", "Permeate"], grouped, *runs], ""),
        "streams, names and units": (
            [
                ["Run", "Feed", "", "", "", "Product"],
                ["", "Q", "P", "TDS", "T", "Q", "TDS"],
                units,
                *runs,
            ],
            "",
        ),
        "quantities above": (
            [
                ["Run", "Flow (L/h)", "", "TDS (mg/L)", "", "Pressure (bar)", HEADER[4]],
                ["", "Feed", "Permeate", "Feed", "Permeate"],
                *by_kind,
            ],
            "",
        ),
        "a stage above": ([["", "2nd stage"], HEADER, *runs], ""),
        "captions above": ([["", "Conditions", "", "", "", "Results"], HEADER, *runs], ""),
        "stages": ([["Run", *(f"Stage 1 {name}" for name in HEADER[1:])], *runs], ""),
        "on its side": ([list(column) for column in zip(HEADER, *runs, strict=True)], ""),
        "names with a hash": (
            [HEADER, *([f"#{n // 2}{'ab'[n % 2]}", *rest] for n, *rest in runs)],
            "",
        ),
        "an osmotic pressure": (
            with_column(runs, 7, "Osmotic (bar)", lambda *_: 2.1),
            "not used: Run, Osmotic",
        ),
        "a column without a heading": ([["", *HEADER[1:]], *runs], ""),
        "a rig's name": ([["Run", *(f"Plant.RO2.{name}" for name in HEADER[1:])], *runs], ""),
        "uncertainties": (with_column(runs, 5, HEADER[5], lambda *run: f"{run[4]} ± 2.5"), ""),
        "Conc beside the feed": (
            with_column(runs, 7, "Conc TDS (mg/L)", brine_salt),
            "not used: Run, Conc TDS",
        ),
    }


@pytest.mark.parametrize("layout", blocks_of(ANY_RUNS))
def test_every_row_and_column_is_used_or_named_however_it_was_saved(
    fit, read, runs, clean, layout, echo
):
    grid, named = blocks_of(runs)[layout]
    assert_read_alike(read, grid)
    found = fit(grid)
    assert permeabilities(found) == clean
    assert re.search(named, echo())
    assert found.warnings == []


def test_a_hidden_row_is_never_fitted(fit, runs, clean, echo):
    grid = [HEADER, *runs, Hidden([9, 1800.0, 13.0, 2500.0, 25.0, 260.0, 14.0])]

    def more(book):
        book.create_chartsheet("Chart").add_chart(BarChart())
        book.create_sheet("Notes", 0)

    found = fit(as_xlsx(grid, more=more))
    assert permeabilities(found) == clean and "line 10 is not used: hidden" in echo()
    for save in (as_xls, as_ods):
        with pytest.raises(osmostudy.InputError, match=r"has hidden rows.*save it as xlsx"):
            fit(save(grid))


@pytest.mark.parametrize("cell", ["#VALUE!", "=G2*2"])
def test_an_error_or_a_formula_without_a_value_is_no_reading(read, runs, cell):
    def broken(cell):
        return [HEADER, *runs[:2], [*runs[2][:5], cell, runs[2][6]], *runs[3:]]

    values, [said] = read(as_xlsx(broken(cell)))
    assert "permeate flow is missing in run 3 (line 4)" in said and values.shape[1] == 7
    assert_read_alike(read, broken("#VALUE!"))


def test_a_merged_cell_holds_in_each_of_its_rows(fit, runs):
    blank = [HEADER, *([*run[:4], "" if at else 26.0, *run[5:]] for at, run in enumerate(runs))]
    for save in (as_xlsx, as_xls):
        assert list(fit(save(blank, [(1, 8, 4, 4)])).runs["temperature"]) == [299.15] * 8
    with pytest.raises(osmostudy.InputError, match="temperature is missing"):
        fit(as_ods(blank, [(1, 8, 4, 4)]))


def test_a_far_cell_and_other_sheets_do_no_harm(fit, runs, clean):
    def more(book):
        book.active["C1048576"] = "x"
        old = book.create_sheet("2024")
        for row in [HEADER, *runs[:4]]:
            old.append(row)

    workbook = as_xlsx([HEADER, *runs], more=more)
    with pytest.raises(osmostudy.InputError, match=r"each hold runs.*`sheet: "):
        fit(workbook)
    assert permeabilities(fit(workbook, sheet="sheet")) == clean
    assert len(fit(workbook, sheet=2024).runs) == 4


@pytest.mark.parametrize("quoted", [(3,), (3, 6), (7,), (0, 1, 2)])
def test_a_stray_quotation_mark_swallows_no_run(fit, runs, clean, quoted):
    notes = ["@new filter" if at in quoted else "two\nlines" if at == 5 else "" for at in range(8)]
    grid = with_cells(runs, "Notes", notes)
    grid[6][0] = "run 6,\nagain"
    assert permeabilities(fit(as_text(grid).replace(b"@", b'"'))) == clean


def test_a_back_pressure_and_the_concentrates_pressure_count(fit, runs, clean):
    higher = [[n, q, p + 1.5, *rest] for n, q, p, *rest in runs]
    for name in ("Permeate backpressure (bar)", "Perm. back-pressure (bar)"):
        assert permeabilities(fit(with_column(higher, 7, name, lambda *_: 1.5))) == clean
    by_drop, by_outlet = (
        fit(with_column(runs, 7, *column)).summary["friction_multiplier"][0]
        for column in (
            ("dP (psid)", lambda *_: 7.2518869),
            ("Conc press (bar)", lambda q, p, *_: p - 0.5),
        )
    )
    assert by_drop == pytest.approx(by_outlet, rel=1e-6) and by_drop > 1.5


def ambiguous_tables(runs):
    odd = [9, 900.0, 4.0, 500.0, 35.0, 20.0, 70.0]
    recovery = with_column(runs, 5, "Recovery (%)", lambda q, p, c, t, qp, cp: 100 * qp / q)
    return {
        "may be the feed concentration or the brine": with_column(
            runs, 3, "Conc TDS (mg/L)", brine_salt
        ),
        "may be the permeate pressure or the brine": with_column(
            runs, 7, "Back pressure (bar)", lambda *_: 1.0
        ),
        "may be the feed flow or the permeate": [
            ["Run", "Flow (L/h)", *recovery[0][2:]],
            *recovery[1:],
        ],
        r"'Stage 2 permeate flow .L/h.' could not be used": with_column(
            runs, 5, "Stage 2 permeate flow (L/h)", lambda *_: 99.0
        ),
        "may be a fraction.*or in per cent": with_column(runs, 5, "Recovery", lambda *_: 0.12),
        "is 0.5 times what the others imply": with_column(
            runs, 7, "Flux (LMH)", lambda q, p, c, t, qp, cp: qp / 15.8
        ),
        "may be the pressure drop or the transmembrane": with_column(
            runs, 2, "ΔP (bar)", lambda q, p, *_: p
        ),
        "drop is over half the pressure": with_column(runs, 7, "ΔP (bar)", lambda q, p, *_: p),
        "only with the pressure drop": with_column(runs, 2, "TMP (bar)", lambda q, p, *_: p),
        "is a mean along the vessel": [
            [*HEADER[:2], "TMP (bar)", *HEADER[3:], "Brine pressure (bar)"],
            *([*run, run[2] - 0.25] for run in runs),
        ],
        "is of a second stream": with_column(runs, 7, "Draw (M)", lambda *_: 1.0),
        "names MgSO4, but the fit is for NaCl": [HEADER, *runs[:4], ["With MgSO4"], *runs[4:]],
        "speaks of a temperature": [
            ["Tests at 18 °C"],
            *(row[:4] + row[5:] for row in (HEADER, *runs)),
        ],
        "'bar abs' below it, so it may be in either": [
            HEADER,
            ["", "L/h", "bar abs", "mg/L", "°C"],
            *runs,
        ],
        "'Soll' may name a run, or": [HEADER, ["Soll", *odd[1:]], *runs],
        "'CIP', is ambiguous: the rows below it may be runs": [HEADER, *runs, ["CIP"], odd],
        "names 'MgSO4-1'": with_column(runs, 7, "Sample", lambda *_: "MgSO4-1"),
        "is 90.0%, but others imply 99": with_column(runs, 7, "Rejection (%)", lambda *_: 90.0),
        "is 6.0%, but others imply 0": with_column(runs, 7, "Salt passage (%)", lambda *_: 6.0),
        "'Design values', is ambiguous": [["Design values"], HEADER, odd, [], HEADER, *runs],
        "'Nr Dauer Säure Lauge Wasser', is": [
            HEADER,
            *runs,
            ["Nr", "Dauer", "Säure", "Lauge", "Wasser"],
            odd,
        ],
    }


@pytest.mark.parametrize("message", ambiguous_tables(ANY_RUNS))
def test_what_can_be_read_in_two_ways_is_refused_with_both(fit, runs, message):
    for save in SAVERS:
        with pytest.raises(osmostudy.InputError, match=message):
            fit(save(ambiguous_tables(runs)[message]))


def test_the_advice_of_a_refusal_works(fit, runs, clean):
    table = with_column(runs, 3, "Conc TDS (mg/L)", brine_salt)
    with pytest.raises(osmostudy.InputError) as refusal:
        fit(table)
    assert permeabilities(fit(table, **advised(refusal)[0])) == clean


HARMLESS = {
    "pH": [7.1, 7.2] * 4,
    "Date": ["2024-03-01"] * 4 + ["2024-03-02"] * 4,
    "Datum": ["1.3.2024"] * 4 + ["2.3.2024"] * 4,
    "Elapsed (min)": [30.0, 60.0] * 4,
    "Notes": ["ok", "", "ok", "new filter", "", "", "after NaOH", ""],
    "Versuch": list(range(1, 9)),
    "Sample": list("abcdefgh"),
    "Membrane": ["BW30"] * 8,
    "Salt": ["NaCl"] * 8,
    "Permeate volume (mL)": [500.0] * 8,
    "Permeate flow SD (L/h)": [1.5] * 8,
    "Normalized permeate flow (L/h)": [250.0] * 8,
    "Pump speed (Hz)": [40.0, 45.0] * 4,
    "Ambient temperature (°C)": [19.0] * 8,
    "Rejection (%)": [99.0, 99.3] * 4,
    "Feed turbidity after filter (NTU)": [0.2] * 8,
    "Specific energy consumption (kWh/m³)": [1.1] * 8,
    "Net driving pressure (bar)": [9.0] * 8,
    "Jw std. dev. (LMH)": [0.4] * 8,
    "± (L/h)": [2.0] * 8,
    "Membrane model": ["BW30"] * 8,
}
HARMFUL = {
    "Bypass (L/h)": [100.0] * 8,
    "Rücklauf (L/h)": [1000.0] * 8,
    "Elements": [2] * 8,
    "Membrane area (m²)": [7.9] * 4 + [15.8] * 4,
    "Membrane": ["BW30"] * 4 + ["XLE"] * 4,
    "Coupon": list("abcdefgh"),
    "Stage": [1, 2] * 4,
    "Zustand": ["neu"] * 4 + ["alt"] * 4,
    "Salt": ["NaCl"] * 7 + ["MgSO4"],
    "Dilution factor": [10] * 8,
    "PT-104": [1.5] * 8,
    "Membrane model": ["SW30", "BW30"] * 4,
    "Model": [2540, 4040] * 4,
    "Spacer": list("abcdefgh"),
    "Bypass ± 5 (L/h)": [100.0] * 8,
    "Bypass after filter (L/h)": [100.0] * 8,
    "Recycle setpoint (L/h)": [1000.0] * 8,
}


def with_cells(runs, heading, cells):
    return [[*HEADER, heading], *([*run, cell] for run, cell in zip(runs, cells, strict=True))]


def test_columns_that_cannot_change_the_fit_do_not_stop_it(fit, runs, clean, echo):
    rows = [[*run, *cells] for run, *cells in zip(runs, *HARMLESS.values(), strict=True)]
    found = fit([[*HEADER, *HARMLESS], *rows])
    assert permeabilities(found) == clean and found.warnings == []
    assert f"not used: Run, {', '.join(HARMLESS)}" in echo()


@pytest.mark.parametrize("name", HARMFUL)
def test_a_column_that_could_change_the_fit_stops_it_until_it_is_ignored(read, runs, name):
    with pytest.raises(osmostudy.InputError, match=re.escape(f"'{name}'")) as refusal:
        read(table := as_text(with_cells(runs, name, HARMFUL[name])))
    assert (read(table, **advised(refusal)[0])[0] == read(as_text([HEADER, *runs]))[0]).all()


def test_recycled_brine_is_mixed_into_the_feed_once_the_file_says_so(fit, runs, clean, echo):
    """Of each run's feed, 1000 L/h are its own brine, and the rest is fresh."""
    rows = [
        [n, q - 1000, p, (q * c - 1000 * brine_salt(q, p, c, t, qp, cp)) / (q - 1000), t, qp, cp]
        for n, q, p, c, t, qp, cp in runs
    ]
    with pytest.raises(osmostudy.InputError, match="Recycle flow") as refusal:
        fit(table := with_cells(rows, "Recycle flow (L/h)", [1000.0] * 8))
    assert permeabilities(fit(table, **advised(refusal)[0])) == clean


def test_the_runs_temperature_is_required_unless_the_fluid_is_at_25_degrees(fit, runs):
    table, cold = (
        [row[:4] + row[5:] for row in (HEADER, *runs)],
        {"fluid": {"temperature": "10 °C"}},
    )
    with pytest.raises(osmostudy.InputError, match="runs' temperature") as refusal:
        fit(table, cold)
    stated = fit(table, cold, **advised(refusal)[0]).runs["temperature"]
    assert list(stated) == list(fit(table).runs["temperature"]) == [298.15] * 8
    with pytest.raises(osmostudy.InputError, match=r"'Bath setpoint .°C.' speaks of a temp"):
        fit(with_column(runs, 4, "Bath setpoint (°C)", lambda *_: 35.0))


@pytest.mark.parametrize(
    ("at", "plain", "name"),
    [
        (4, "Temperature (°C)", "Temperature (°C) ± 0.5"),
        (4, "Temperature (°C)", "Temperature (± 0.5 °C)"),
        (4, "Temperature (°C)", "Temperature (°C, +/-0.5)"),
        (7, "Permeate pressure (bar)", "Permeate pressure ± 0.1 (bar)"),
        (7, "Permeate pressure (bar)", "Permeate pressure (bar) (±2 %)"),
    ],
)
def test_an_accuracy_in_a_heading_changes_nothing(read, runs, at, plain, name):
    found, expected = (
        read(as_text(with_column(runs, at, text, lambda *_: 5.0)))[0] for text in (name, plain)
    )
    assert (found == expected).all() and (found != read(as_text([HEADER, *runs]))[0]).any()


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Temperature after filter (°C)", 12.0),
        ("pH meter (°C)", 12.0),
        ("Permeate pressure setpoint (bar)", 5.0),
        ("Notes", "at 40 °C"),
        ("Comment", "run 25, at 313 K"),
    ],
)
def test_a_column_that_speaks_of_what_the_table_lacks_is_never_passed(read, runs, name, cell):
    with pytest.raises(osmostudy.InputError, match=re.escape(f"'{name}' speaks of a")):
        read(as_text(with_column(runs, 4, name, lambda *_: cell)))


@pytest.mark.parametrize(
    ("title", "is_at_25"),
    [
        ("Tests at 40 °C, 25 cm/s", False),
        ("Tests at 18 °C on 25 March", False),
        ("Temperature 20 to 25 °C", False),
        ("# Feed temperature: 15 °C", False),
        ("# Rig 2, at 25 °C", True),
        ("Temperature: 40, rig 25", False),
        ("At 25 °C, and then at 35 °C", False),
        ("Tests at 25 °C on 18 March", True),
        ("Rig 2, temperature 25.0 ± 0.5 °C", True),
        ("Rig 2, temperature (°C): 25", True),
    ],
)
def test_only_a_temperature_of_25_degrees_needs_no_column(read, runs, title, is_at_25):
    table = [row[:4] + row[5:] for row in (HEADER, *runs)]
    if is_at_25:
        assert (read(as_text([[title], *table]))[0] == read(as_text(table))[0]).all()
    else:
        with pytest.raises(osmostudy.InputError, match=r"line 1, .* speaks of a temperature"):
            read(as_text([[title], *table]))


def test_a_temperature_in_a_heading_is_asked_about_or_held_against_the_runs_own(read, runs):
    name = "Product at 15 °C (L/h)"
    table, keys = [[*HEADER[:5], name, HEADER[6]], *runs], {"columns": {name: "permeate flow"}}
    with pytest.raises(osmostudy.InputError, match="would correct it again"):
        read(as_text(table), **keys)
    with pytest.raises(osmostudy.InputError, match=r"measured_at: \{temperature: 15 °C\}"):
        read(as_text([row[:4] + row[5:] for row in table]), **keys)


@pytest.mark.parametrize("save", WORKBOOKS)
@pytest.mark.parametrize(
    ("at", "name", "share"),
    [
        (5, "Recovery (%)", lambda q, p, c, t, qp, cp: qp / q),
        (6, "Salt passage (%)", lambda q, p, c, t, qp, cp: cp / c),
        (3, "Feed salinity (%)", lambda q, p, c, t, *_: c / density(t, c) / 1e6),
    ],
)
def test_a_cell_that_shows_per_cent_is_never_taken_for_a_hundredth(
    read, runs, save, at, name, share
):
    table = save(with_column(runs, at, name, lambda *run: PerCent(100 * share(*run))))
    with pytest.raises(osmostudy.InputError, match="may be a fraction") as refusal:
        read(table)
    plain, _ = read(as_text([HEADER, *runs]))
    assert read(table, **advised(refusal)[0])[0] == pytest.approx(plain, rel=2e-4)


def test_a_file_may_say_outright_what_each_column_is(fit, runs, clean):
    header = [
        "Nr",
        "Zulauf (L/h)",
        "PT-1",
        "Salz [mg/L]",
        "Wasser (°C)",
        "Flow (L/h)",
        "",
        "Flow (gpm)",
    ]
    table = [header, *([*run, 3.0] for run in runs)]
    columns = {
        "zulauf": "feed flow",
        "PT-1": "pressure [bar]",
        "Salz [mg/L]": "concentration",
        "Wasser (°C)": "temperature",
        "Flow (L/h)": "permeate_flow",
        7: "permeate concentration (mg/L)",
        "Flow (gpm)": "ignore",
    }
    found = fit(table, columns=columns)
    assert permeabilities(found) == clean and found.warnings == []
    with pytest.raises(osmostudy.InputError, match="has no heading 'pt-2'"):
        fit(table, columns=columns | {"PT-2": "brine pressure"})
    with pytest.raises(osmostudy.InputError, match="'permeat flow' is no quantity; did you mean"):
        fit(table, columns=columns | {"PT-1": "permeat flow"})
    with pytest.raises(osmostudy.InputError, match=r"heading first.*'PT-1': feed pressure"):
        fit(table, columns={"feed pressure": "PT-1"})


def test_what_all_runs_share_may_stand_in_the_file(fit, runs):
    whole = with_column(runs, 4, HEADER[4], lambda *_: 20.0)
    found = fit([row[:4] + row[5:] for row in whole], measured_at={"temperature": "20 °C"})
    assert permeabilities(found) == permeabilities(fit(whole))


@pytest.mark.parametrize(
    "keys",
    [
        {"ppm": "mg/kg"},
        {"conductivity_at": "run"},
        {"measured_at": {"pressure": "9 bar"}},
        {"sheet": "a"},
    ],
)
def test_a_key_without_effect_is_refused(fit, runs, keys):
    with pytest.raises(osmostudy.InputError, match=f"membrane.{next(iter(keys))}"):
        fit([HEADER, *runs], **keys)


def test_ppm_needs_its_key_where_its_two_meanings_differ(fit, runs):
    table = [HEADER, *([n, q, p + 30, 35000.0, *rest] for n, q, p, _, *rest in runs)]
    table[0] = [name.replace("Feed TDS (mg/L)", "Feed TDS (ppm)") for name in HEADER]
    with pytest.raises(osmostudy.InputError, match=r"differs by 2\.2%.*`ppm: mg/L`"):
        fit(table)
    by_volume, by_mass = (fit(table, ppm=key).runs["concentration"] for key in ("mg/l", "mg/kg"))
    assert list(by_volume) == pytest.approx([35000 / 58.44] * 8)
    assert list(by_mass / by_volume) == pytest.approx([1.0215] * 8, abs=1e-3)


def test_the_laws_of_conductivity_meet_the_standards():
    def grams_in_a_kilogram(solute, conductivity, celsius):
        return (
            1000
            * CONDUCTIVITY[solute].mass_fraction(np.array([conductivity]), np.array([celsius]))[0]
        )

    # Standard sea water; and Kohlrausch's sum for very dilute NaCl, 50.08 + 76.31 S cm²/mol.
    assert grams_in_a_kilogram("seawater", 4.2914, 14.996) == pytest.approx(35.165, rel=1e-4)
    assert grams_in_a_kilogram("NaCl", 126.39e-6, 25) == pytest.approx(58.44e-5 / 0.997, rel=0.01)
    assert grams_in_a_kilogram("NaCl", 0.199, 25) == pytest.approx(1 / 0.9978, rel=0.01)  # 1 g/L


def test_a_conductivity_is_turned_into_salt_and_the_run_says_so(fit, runs, clean, echo):
    law = electrochem.cond_data_McCleskey.loc["7647-14-5"].iloc[1:].tolist()

    def measured(q, p, c, t, qp, cp):
        molality = cp / 58440 / density(t, 0)
        return 1e4 * conductivity_McCleskey(298.15, molality, law[:3], law[3:6], *law[6:8], 997.05)

    found = fit(table := with_column(runs, 6, "PERMEATE COND (US/CM)", measured))
    assert permeabilities(found) == pytest.approx(clean.expected, rel=1e-4, abs=0)
    assert "at 25 °C, and is converted by McCleskey's law" in echo() and found.warnings == []
    colder = fit(table, conductivity_at="20 °C").runs["permeate_concentration"]
    assert list(colder / found.runs["permeate_concentration"]) == pytest.approx(
        [1.11] * 8, abs=0.01
    )
    for name in ("Permeate EC20 (µS/cm)", "Permeate cond. (µS/cm @ 20 °C)"):
        named = fit(with_column(runs, 6, name, measured)).runs["permeate_concentration"]
        assert list(named) == list(colder)
    with pytest.raises(osmostudy.InputError, match=r"line 2.*beyond McCleskey"):
        fit(with_column(runs, 3, "Feed EC (mS/cm)", lambda *_: 120.0))
    with pytest.raises(osmostudy.InputError, match=r"add fluid\.solute"):
        fit(table, {"fluid": "paper"})


def test_a_rejection_beside_a_conductivity_must_say_what_it_is_of(read, runs):
    def table(name, cell):
        rows = [[n, q, p, 4000.0, t, qp, cell] for n, q, p, _, t, qp, _ in runs]
        return as_text([[*HEADER[:3], "Feed EC (µS/cm)", *HEADER[4:6], name], *rows])

    with pytest.raises(osmostudy.InputError, match="or the conductivity rejection") as refusal:
        read(rejection := table("Rejection (%)", 99.0))
    of_conductivities, of_salt = (read(rejection, **keys)[0] for keys in advised(refusal))
    assert of_conductivities == pytest.approx(read(table("Permeate EC (µS/cm)", 40.0))[0])
    assert (
        of_salt[8] == pytest.approx(0.01 * of_salt[3])
        and of_salt[8, 0] > 1.1 * of_conductivities[8, 0]
    )


@pytest.mark.parametrize("celsius", [0.0, 2.0, 52.0])
def test_a_run_with_a_wrong_temperature_is_named_and_left_out(fit, runs, celsius):
    found = fit([HEADER, *runs[:7], [*runs[7][:4], celsius, *runs[7][5:]]])
    assert permeabilities(found) == pytest.approx(
        permeabilities(fit([HEADER, *runs[:7]])), rel=1e-4, abs=0
    )
    assert "run 8 (line 9)" in found.warnings[0]


def test_a_skids_flows_and_a_stages_elements_are_asked_about(fit, runs, clean):
    doubled = [HEADER, *([n, 2 * q, p, c, t, 2 * qp, cp] for n, q, p, c, t, qp, cp in runs)]
    skid = {"stages": [{"vessels": 2}], "operation": {"flow_rate": 1e-3}}
    with pytest.raises(osmostudy.InputError, match=r"membrane\.measured_vessels"):
        fit(doubled, skid)
    found = fit(doubled, skid, measured_vessels=2)
    assert permeabilities(found) == clean and found.warnings == []
    with pytest.raises(osmostudy.InputError, match=r"membrane\.measured_count"):
        fit([HEADER, *runs], {"stages": {"count": 3}})


def test_a_lab_cell_has_one_membrane_and_pure_water_counts_for_a(fit, tmp_path):
    """Its twin has two membranes of half the length, and so the same area and speed."""
    cell = {
        "element": {"area": 0.014, "length": 0.147, "membranes": 1},
        "operation": {"flow_rate": 1e-5},
    }
    twin = merged(VESSEL, merged(cell, {"element": {"length": 0.147 / 2, "membranes": 2}}))
    twin["membrane"] = {"water_permeability": A, "salt_permeability": B}
    salty = osmostudy.solve_vessel(twin, tmp_path, figures=False).summary.iloc[0]
    pure = [[1, 36.0, bar, 0.0, 25.0, 3.2 * 0.014 * (bar - 0.013), 0.0] for bar in (8, 12, 16)]
    run = [
        36.0,
        13.0,
        2500.0,
        25.0,
        3.6e6 * salty["permeate_flow"],
        58.44 * salty["permeate_concentration"],
    ]
    found = fit([HEADER, *pure, [4, *map(float, run)]], cell)
    assert permeabilities(found) == pytest.approx([A, B], rel=3e-3, abs=0)
    assert found.summary["pressure_drop"][0] == pytest.approx(2 * salty["pressure_drop"], rel=0.02)
    assert found.summary["salt_permeability_error"].isna().all()
    assert "element.area" not in "".join(found.warnings)


def scrambled(draw, runs):
    """A table of the runs, with its columns, order, labels, layout and format drawn at random."""
    columns = [[name, *(run[at] for run in runs)] for at, name in enumerate(HEADER)]
    for at in draw.sample(sorted(OTHER_COLUMNS), draw.randrange(4)):
        name, value = draw.choice(list(OTHER_COLUMNS[at].items()))
        columns[at] = [name, *(value(*run[1:]) for run in runs)]
    label = draw.choice(["{}", "#{}b", "R-{}", "2024-03-0{} 10:00", "0{}.03.2024"])
    columns[0][1:] = [label.format(number) for number in columns[0][1:]]
    extras = {"pH": 7.1, "Operator": "Max", "Osmotic pressure (bar)": 2.1, "Notes": "ok, stable"}
    columns += [[name, *[value] * 8] for name, value in extras.items() if draw.random() < 0.3]
    columns[1:] = draw.sample(columns[1:], len(columns) - 1)
    header, *body = map(list, zip(*columns, strict=True))
    case = draw.choice([str, str, str.upper, str.lower, str.title])
    parts = [re.fullmatch(r"(.*?) ?([(\[].*)?", name).groups("") for name in header]
    header = [[f"{case(name)} {unit}".strip() for name, unit in parts]]
    if draw.random() < 0.3:
        header = [[case(name) for name, _ in parts], [unit for _, unit in parts]]

    def intruder(label):
        return [label, *(0.7 * v if isinstance(v, float) else v for v in draw.choice(body)[1:])]

    between = [[], ["Pump restarted"], *map(intruder, ["Mean", "SD", "Design", "# void", "Ziel"])]
    for _ in range(draw.randrange(3)):
        rows = [draw.choice(between)] if draw.random() < 0.8 else header
        body[(at := draw.randrange(1, len(body))) : at] = rows
    grid = [*draw.choice([[], [["Rig 2, week 7"], []], [["Area", 7.9]]]), *header, *body]
    if draw.random() < 0.15:
        width = max(map(len, grid))
        grid = list(zip(*(row + [""] * (width - len(row)) for row in grid), strict=True))
    if draw.random() < 0.4:
        return draw.choice(WORKBOOKS)(grid)
    separator, decimal = draw.choice([",.", ",.", ";,", ";.", "\t.", "\t,", "|."])
    encoding = draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return as_text(grid, separator, decimal, encoding, draw.choice(["\n", "\r\n"]))


@pytest.mark.slow
def test_a_clean_table_in_any_spelling_gives_the_same_fit_or_a_refusal(fit, read, runs, clean):
    """The fit depends on the readings alone, so only some of the tables are fitted too."""
    (plain, _), refusals, tries = read(as_text([HEADER, *runs])), [], 400
    for seed in range(tries):
        table = scrambled(random.Random(seed), runs)
        try:
            readings, warnings = read(table)
        except osmostudy.InputError as error:
            refusals.append(str(error))
            continue
        assert readings == pytest.approx(plain, rel=1e-6), (seed, warnings)
        assert seed % 40 or permeabilities(fit(table)) == clean
    assert len(refusals) < tries / 3
    assert all(re.search("'Ziel' may name a run|may be a fraction", one) for one in refusals)
