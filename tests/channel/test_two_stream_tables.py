"""Tables as forward-osmosis laboratories write them: each stream is put on its side, or refused."""

import numpy as np
import pytest

import osmostudy
from marching import KAPPA, D, marched
from osmostudy.channel.measured.table import runs_of
from osmostudy.inputs.changes import merged
from osmostudy.inputs.plausible import SIZES
from tables import advised, as_text, as_xlsx

LENGTH, HEIGHT, WIDTH = 0.1, 1e-3, 0.04
CELL = {
    "geometry": {"length": LENGTH, "height": HEIGHT, "width": WIDTH},
    "fluid": {"solute": "NaCl", "temperature": "25 °C"},
    "operation": {"mean_velocity": 0.1, "concentration": 0, "pressure": 0},
    "other_side": {"mean_velocity": 0.1, "concentration": "1 mol/L"},
}
IDEAL = {"density": 1027.2, "viscosity": 8.9e-4, "diffusivity": D, "osmotic_coefficient": KAPPA}
AL_DS = {"operation": {"concentration": "1 mol/L"}, "other_side": {"concentration": 0}}
PRO = merged(AL_DS, {"operation": {"pressure": "12 bar"}})
HEADER = ["Feed concentration (M)", "Draw concentration (M)", "Jw (LMH)", "Js (gMH)"]
RUNS = [[0.0, 0.5, 10.4, 3.5], [0.01, 1.0, 14.0, 4.7], [0.0, 2.0, 18.0, 6.1], [0.0, 3.0, 20.6, 7.0]]
FEED, DRAW, FLUX, SALT = np.transpose(RUNS)


@pytest.fixture
def read(tmp_path):
    """The runs of a table in its own units, with each pair by place: active layer, then support."""

    def runs(table, changes=None, **keys):
        (tmp_path / "runs").write_bytes(table if isinstance(table, bytes) else as_text(table))
        entries = merged(CELL, changes or {})
        entries["membrane"] = {"measurements": tmp_path / "runs", **keys}
        found, rig, _ = runs_of(osmostudy.load_case(entries), warnings := Warnings())
        assert not warnings
        flows = np.array([found.flow_rate, found.other_flow_rate])
        return {
            "M": np.array([found.concentration, found.other_concentration]) / 1000,
            "cm/s": 100 * flows / np.c_[list(rig.inlet_areas)],
            "bar": np.array([found.pressure, found.permeate_pressure]) / 1e5,
            "LMH": found.permeate_flow / LENGTH / WIDTH / SIZES["LMH"],
            "gMH": found.salt_flux / SIZES["g/m²/h"],
        }

    return runs


class Warnings(list):
    __call__ = list.extend


def with_columns(columns, header=HEADER):
    cells = [one if isinstance(one, list) else [one] * len(RUNS) for one in columns.values()]
    return [[*header, *columns], *([*run, *more] for run, *more in zip(RUNS, *cells, strict=True))]


def assert_oriented(found, faces_draw):
    assert found["M"] == pytest.approx(np.where(faces_draw, [DRAW, FEED], [FEED, DRAW]))
    assert found["LMH"] == pytest.approx(np.where(faces_draw, -FLUX, FLUX))
    assert found["gMH"] == pytest.approx(SALT)


@pytest.mark.parametrize(
    "names",
    [
        ("FS concentration (M)", "DS Concentration (M)", "Water Flux, Jw (LMH)", "RSF (gMH)"),
        ("Feed Solution (FS) (M)", "Draw (DS) conc. (M)", "Water Flux (Jw) (LMH)", "Js_exp (gMH)"),
        ("CF (M)", "CD (M)", "Jw (L m-2 h-1)", "Js (g m-2 h-1)"),
        ("C_FS [mol/L]", "C_DS [mol/L]", "J_w [L/m²/h]", "Reverse solute flux [g/m²/h]"),
        ("FS (M)", "DS (M NaCl)", "Jw ± SD (LMH)", "Reverse Salt Flux, Js (gMH)"),
        ("Feed solution (M)", "Draw NaCl conc. (M)", "FO water flux (LMH)", "Js (gMH) ± SD"),
    ],
)
def test_the_draw_is_where_the_file_has_its_saltier_stream(read, names):
    assert_oriented(read([names, *RUNS]), False)
    assert_oriented(read([names, *RUNS], AL_DS), True)


def test_streams_that_are_named_by_place_stay_there(read):
    table = [["other_concentration [M]", "concentration [M]", *HEADER[2:]], *RUNS]
    assert_oriented(read(table), True)
    assert_oriented(read(table, AL_DS), True)


@pytest.mark.parametrize("changes", [{}, AL_DS])
@pytest.mark.parametrize(
    ("name", "to_feed", "to_draw"),
    [
        ("Orientation", "AL-FS", "AL-DS"),
        ("Mode", "FO", "PRO"),
        ("Active layer facing", "Feed", "DS"),
        ("Aufbau", "FO mode (AL-FS)", "PRO mode (AL-DS)"),
        ("Membrane orientation", "active layer facing feed", "Active layer facing the draw"),
    ],
)
def test_each_run_has_its_own_orientation(read, changes, name, to_feed, to_draw):
    columns = {name: [to_feed, to_draw, to_draw, to_feed], "Feed CFV (cm/s)": 5, "DS CFV (cm/s)": 8}
    found = read(with_columns(columns | {"Draw pressure (bar)": [0, 2, 0, 1]}), changes)
    assert_oriented(found, [False, True, True, False])
    assert found["cm/s"] == pytest.approx(np.array([[5, 8, 8, 5], [8, 5, 5, 8]]))
    assert found["bar"] == pytest.approx(np.array([[0, 2, 0, 0], [0, 0, 0, 1]]))


def test_a_title_or_a_sheets_name_gives_the_orientation_of_the_runs_below(read):
    for repeated in ([], [HEADER]):
        table = [["AL-FS"], HEADER, *RUNS[:2], ["PRO mode"], *repeated, *RUNS[2:]]
        assert_oriented(read(table), [False, False, True, True])
    workbook = as_xlsx([HEADER, *RUNS], more=lambda book: setattr(book.active, "title", "AL-DS"))
    assert_oriented(read(workbook), True)


@pytest.mark.parametrize("separator", [",", "\t", ";"])
def test_uncertainties_three_decimals_and_pure_water_are_read(read, separator):
    rows = [
        ["DI", 1, "13.987 ± 0.2", "4.692"],
        ["DI water", 2, "17.918+/-0.4", "6.141 (0.1)"],
        [0, 3, "20.667", "7.161"],
    ]
    found = read(as_text([HEADER, *rows], separator))
    assert found["LMH"] == pytest.approx([13.987, 17.918, 20.667]) and not found["M"][0].any()
    assert found["gMH"] == pytest.approx([4.692, 6.141, 7.161])


def test_columns_that_cannot_change_the_fit_do_not_stop_it(read):
    columns = {
        "Draw Solution": "NaCl",
        "Feed": "DI water",
        "Js/Jw (g/L)": 0.34,
        "Stage": [1, 1, 2, 2],
    }
    columns |= {"Δπ (bar)": 24.0, "SRSF (g/L)": 0.34, "±": 0.2, "Mass change (g)": 12.5}
    columns |= {"A (LMH/bar)": 1.5, "Water permeability (L m-2 h-1 bar-1)": 1.5, "Js SD": 0.1}
    assert_oriented(read(with_columns(columns | {"Notes": "AL-FS, stable"})), False)


@pytest.mark.parametrize(
    ("columns", "other", "speeds"),
    [
        ({}, 0.05, [10, 5]),
        ({"Cross Flow Velocity, both sides (cm/s)": 2}, 0.1, [2, 2]),
        ({"CFV (cm/s)": 2}, 0.02, [2, 2]),
        ({"CFV (cm/s)": 10}, 0.1, [10, 10]),
        ({"CFV, both sides (cm/s)": 10}, 0.02, [10, 10]),
        ({"Feed CFV (cm/s)": 10}, 0.02, [10, 2]),
        ({"Cross-flow rate (mL/min)": 48}, 0.02, [2, 2]),
        ({"mean_velocity [cm/s]": 10}, 0.05, [10, 5]),
    ],
)
def test_a_stream_without_a_cross_flow_has_the_common_one_or_the_files(
    read, columns, other, speeds
):
    found = read(with_columns(columns), {"other_side": {"mean_velocity": other}})
    assert found["cm/s"] == pytest.approx(np.outer(speeds, np.ones(4)))


@pytest.mark.parametrize(
    ("columns", "changes", "unit", "expected"),
    [
        ({"Feed velocity (cm/s)": 2}, {}, "cm/s", [2, 2]),
        ({"Cross Flow Velocity (cm/s)": 2}, {}, "cm/s", [2, 2]),
        ({"Draw velocity (cm/s)": 2}, AL_DS, "cm/s", [2, 2]),
        ({"CFV (cm/s)": 2}, {"other_side": {"mean_velocity": 0.3}}, "cm/s", [2, 2]),
        ({"CFV (cm/s)": 10}, {"other_side": {"mean_velocity": 0.02}}, "cm/s", [10, 10]),
        ({"Orientation": "AL-DS"}, {"other_side": {"mean_velocity": 0.3}}, "cm/s", [10, 10]),
        ({}, PRO, "bar", [0, 0]),
        ({"Feed pressure (bar)": 1}, PRO, "bar", [0, 1]),
        ({"ΔP (bar)": 7}, PRO, "bar", [7, 0]),
    ],
)
def test_a_flow_or_a_pressure_in_doubt_is_refused_with_the_line_that_settles_it(
    read, columns, changes, unit, expected
):
    with pytest.raises(osmostudy.InputError) as refusal:
        read(with_columns(columns), changes)
    found = read(with_columns(columns), changes, **advised(refusal)[0])
    assert found[unit] == pytest.approx(np.outer(expected, np.ones(4)))


def test_water_that_was_weighed_is_pure(read):
    found = read([[*HEADER[:2], "Jw (kg/m2/h)", HEADER[3]], *RUNS])
    assert found["LMH"] == pytest.approx(FLUX / 0.99705, rel=1e-4)


def test_measured_at_gives_the_stream_that_has_no_column(read):
    table = [row[1:] for row in (HEADER, *RUNS)]
    found = read(table, AL_DS, measured_at={"concentration": "10 mmol/L"})
    assert found["M"] == pytest.approx(np.array([DRAW, [0.01] * 4]))
    table = [[row[0], *row[2:]] for row in (HEADER, *RUNS)]
    found = read(table, AL_DS, measured_at={"other_concentration": "1 mol/kg"})
    assert found["M"] == pytest.approx(np.array([[0.979] * 4, FEED]), abs=1e-3)  # from the handbook


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (with_columns({"Draw Solution": ["NaCl"] * 3 + ["MgCl2"]}), {}, "names 'MgCl2'"),
        (with_columns({"Draw solute": "Trisodium citrate"}), {}, "'Draw solute' is not underst"),
        (with_columns({"Draw": "1 M MgCl2"}), {}, "names 'MgCl2'"),
        (with_columns({"Skin towards": "draw"}), {}, "could change the fit"),
        ([["Cross-flow: 2 cm/s"], HEADER, *RUNS], {}, "speaks of a flow"),
        ([["Draw: NaCl", "T = 20 °C"], HEADER, *RUNS], {}, "speaks of a temperature"),
        (with_columns({"Pump speed (rpm)": [100, 200, 300, 400]}), {}, "speaks of a flow"),
        (with_columns({"Draw temperature (°C)": 40, "T (°C)": 20}), {}, "differs by 20 K"),
        (with_columns({"Orientation": ["AL-FS", "", "up", ""]}), {}, "line 3.* is no orientation"),
        (with_columns({"Notes": ["", "", "turned to AL-DS", ""]}), {}, "another orientation"),
        ([["Coupon 3 in PRO mode"], HEADER, *RUNS], {}, "another orientation"),
        (with_columns({"Mode": "PRO"}), {"other_side": {"height": 2e-3}}, "two channels differ"),
        ([[HEADER[1], HEADER[0], *HEADER[2:]], *RUNS], {}, "feed is saltier than its draw"),
        ([HEADER, *RUNS], {"other_side": {"concentration": 0}}, "equally salty"),
        ([HEADER, *RUNS, [0, 4, -22.5, 7.7]], {}, "fluxes have both signs"),
    ],
)
def test_what_would_need_a_guess_is_refused(read, table, changes, message):
    with pytest.raises(osmostudy.InputError, match=message):
        read(table, changes)


@pytest.mark.slow
def test_marched_runs_in_both_orientations_give_back_the_membrane(tmp_path):
    truth = 2 * SIZES["LMH/bar"], 0.3 * SIZES["LMH"], 450e-6
    rows = [["Orientation", *HEADER]]
    for name, order in (("AL-FS", 1), ("AL-DS", -1)):
        for draw in (250, 1000):
            streams = [(HEIGHT, 0.1, 0), (HEIGHT, 0.1, draw)][::order]
            water, salt, _ = np.abs(marched(LENGTH, streams, 0, *truth)).tolist()
            rows.append([name, 0, draw / 1000, water / SIZES["LMH"], salt / SIZES["g/m²/h"]])
    (tmp_path / "runs.csv").write_bytes(as_text(rows))
    case = merged(CELL, {"other_side": {"direction": "co"}})
    case |= {"fluid": IDEAL, "membrane": {"measurements": tmp_path / "runs.csv"}}
    found = osmostudy.simulate(case, tmp_path / "out", figures=False).summary.iloc[0]
    names = ["water_permeability", "salt_permeability", "structural_parameter"]
    assert list(found[names]) == pytest.approx(truth, rel=0.02, abs=0)
