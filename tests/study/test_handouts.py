"""The page and the workbook of one case, and the one unit of each quantity."""

import re
import shutil

import pandas as pd
import pyarrow as pa
import pytest
from python_calamine import CalamineWorkbook

import osmostudy
from helpers import CASES, ROOT, SPACERS
from osmostudy.inputs.spelling import registry
from osmostudy.presentation.units import unit_of, with_error
from osmostudy.presentation.workbook import write_workbook
from osmostudy.subjects import subject_named
from osmostudy.vessel.report.tables import write_vessels

VESSELS = ROOT / "config" / "vessels"
PURE_NUMBERS = """reynolds reynolds_min reynolds_max unsteady_reynolds schmidt schmidt_exponent
    sherwood other_reynolds other_sherwood textbook_sherwood friction_factor friction_multiplier
    polarisation_modulus other_polarisation_modulus wall_concentration_factor water_imbalance
    salt_imbalance porosity open_area fluctuation stirring_gain rayleigh other_rayleigh a b c"""
pytestmark = pytest.mark.xdist_group("handouts")


def sheets_of(path):
    """Read by Calamine, which shares nothing with the library that wrote it."""
    book = CalamineWorkbook.from_path(path)
    rows = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {name: pd.DataFrame(table[1:], columns=table[0]) for name, table in rows.items()}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder, quick = tmp_path_factory.mktemp("handouts"), {"numerics.tolerance": 0.5}
    one_speed = {"operation.superficial_velocity": 0.04, "numerics.stability": False}
    return {
        "channel": osmostudy.simulate(CASES / "leaky-membrane.yaml", folder / "channel", quick),
        "spacer": osmostudy.solve_spacer(
            SPACERS / "zigzag-row.yaml", folder / "spacer", quick | one_speed
        ),
        "vessel": osmostudy.solve_vessel(VESSELS / "measured.yaml", folder / "vessel"),
    }


@pytest.mark.parametrize("subject", ["channel", "spacer", "vessel"])
def test_a_page_needs_no_other_file_and_tells_all(solved, subject):
    results = solved[subject]
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    pictures = list(results.folder.glob("*.png"))
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * len(pictures) != []
    assert "±" in page.partition('id="warnings"')[0]
    assert page.count("<li>") == len(list(filter(None, results.warnings)))
    assert ">operation.concentration<" in page and "@media print" in page


def test_a_workbook_has_the_records_in_engineers_units(solved):
    channel, spacer, vessel = (sheets_of(r.folder / "results.xlsx") for r in solved.values())
    for book, results in ((channel, solved["channel"]), (vessel, solved["vessel"])):
        shown, si = book["summary"].iloc[0], results.summary.iloc[0]
        assert shown["mean permeate velocity [LMH]"] == pytest.approx(
            3.6e6 * si["mean_permeate_velocity"]
        )
        assert shown["pressure drop [bar]"] == pytest.approx(si["pressure_drop"] / 1e5)
        assert shown["permeate concentration [mg/L]"] == pytest.approx(
            58.44 * si["permeate_concentration"]
        )
        assert shown["recovery [%]"] == pytest.approx(100 * si["recovery"])
    k = solved["spacer"].summary["mass_transfer_coefficient"][0]
    assert spacer["summary"]["mass transfer coefficient [µm/s]"][0] == pytest.approx(1e6 * k)
    assert vessel["runs"]["temperature [°C]"][0] == pytest.approx(26.65)
    assert len(channel["membrane"]) == len(solved["channel"].membrane)
    asked = vessel["input"].set_index("key").loc["operation.flow_rate"]
    assert list(asked) == ["12 L/min", pytest.approx(0.72), "m³/h"]


def test_text_stays_text(tmp_path):
    texts = ["=1+1", "#N/A", "+A1", "@SUM(1)", "007", "a\x00b\udc80"]
    write_workbook({"s": pd.DataFrame({"=h": texts}, dtype=object)}, tmp_path / "a.xlsx", "a test")
    assert list(sheets_of(tmp_path / "a.xlsx")["s"]["=h"]) == [*texts[:-1], "a\ufffdb?"]
    file = shutil.copy(VESSELS / "seawater.yaml", tmp_path / "<script>x&.yaml")
    osmostudy.solve_vessel(file, tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;x&amp;.yaml" in page


def test_a_run_replaces_only_its_own_handouts(tmp_path, caplog):
    def solve(bar, **options):
        changes = {"operation.pressure": f"{bar} bar"}
        osmostudy.solve_vessel(VESSELS / "seawater.yaml", tmp_path, changes, **options)
        return {
            p.name: p.read_bytes() for p in tmp_path.iterdir() if p.stem in ("report", "results")
        }

    solve(60)
    assert b"At 62 bar" in solve(62)["report.html"]
    assert solve(61, figures=False) == {}
    others = {"report.html": b"a study's", "results.xlsx": b"a user's"}
    for name, content in others.items():
        (tmp_path / name).write_bytes(content)
    assert solve(61, figures=False) == solve(61) == others
    assert "results.xlsx is a file of yours, so it is kept" in caplog.text


@pytest.mark.parametrize("subject", ["channel", "spacer", "vessel"])
def test_each_quantity_has_a_unit_of_the_right_size_or_is_a_pure_number(subject):
    results = subject_named(subject).module("results")
    schemas = getattr(results, f"{subject.capitalize()}Results").schemas.values()
    for name in {
        field.name for schema in schemas for field in schema if field.type == pa.float64()
    }:
        if (unit := unit_of(name)) is None:
            is_pure = name.removeprefix("steady_") in PURE_NUMBERS.split()
            assert is_pure or name.endswith(("_s", "_mb"))
        elif name.removeprefix("steady_") not in ("temperature", "spacer_drag"):
            size = registry().Quantity(1.0, unit.name).to_base_units()
            moles = size.magnitude / (0.05844 if "g/" in unit.name else 1)
            assert unit.size == pytest.approx(moles), name


def test_a_studys_csv_keeps_its_columns_and_adds_them_with_units(solved, tmp_path):
    write_vessels([solved["vessel"].folder / "summary.parquet"], tmp_path / "t.parquet")
    si, csv = pd.read_parquet(tmp_path / "t.parquet"), pd.read_csv(tmp_path / "t.csv")
    assert list(csv.columns[: si.shape[1]]) == list(si.columns)
    assert (csv["pressure"][0], csv["pressure [bar]"][0]) == (55e5, 55)


def test_a_value_has_the_digits_of_its_error():
    assert with_error("pressure", 5_523_456, 0.0123) == "55.23 ± 0.68 bar"
    assert with_error("pressure", -5_523_456, 0.3) == "-55 ± 17 bar"
    assert with_error("pressure", 5_523_456, 1e-7) == "55.23 ± 0.01 bar"
    assert with_error("pressure", 5_523_456, float("nan")) == "55.23 bar"
