"""What release 0.2.0 added still works: spacers, vessels, problems and real water."""

import json

import pandas as pd
import pytest

import osmostudy
from frozen import RELEASES, assert_holds, assert_same_columns
from helpers import ERRORS, record

RELEASED = RELEASES / "0.2.0"
CONFIG, RECORDS = RELEASED / "config", RELEASED / "records"


@pytest.mark.slow
def test_its_spacer_is_reproduced(tmp_path):
    old = osmostudy.read_results(RECORDS / "zigzag-row")
    new = osmostudy.solve_spacer(CONFIG / "spacers/zigzag-row.yaml", tmp_path, figures=False)
    for name in ("summary", "laws", "membrane"):
        assert_same_columns(tmp_path / f"{name}.parquet", old.folder / f"{name}.parquet")
    assert (tmp_path / "fields-2.vtu").exists()
    assert_holds(*(json.loads(each.summary["inputs"][0]) for each in (new, old)))
    for _, rows in pd.concat([old.summary, new.summary]).groupby("superficial_velocity"):
        for name in ("pressure_gradient", "mass_transfer_coefficient"):
            before, now = rows[name]
            assert now == pytest.approx(before, rel=rows["estimated_error"].sum())


@pytest.mark.parametrize(
    ("name", "file", "changes"),
    [
        ("seawater", "seawater", {}),
        ("with-row", "design", {"spacer": {"results": str(RECORDS / "zigzag-row")}}),
    ],
)
def test_its_vessels_are_reproduced_also_from_its_spacers_laws(name, file, changes, tmp_path):
    osmostudy.solve_vessel(CONFIG / f"vessels/{file}.yaml", tmp_path, changes, figures=False)
    for part in ("summary", "elements", "profile"):
        assert_same_columns(tmp_path / f"{part}.parquet", RECORDS / name / f"{part}.parquet")
    new, old = (
        pd.read_parquet(folder / "elements.parquet") for folder in (tmp_path, RECORDS / name)
    )
    pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-7)


def test_its_problem_is_reproduced(tmp_path):
    old, again = RECORDS / "through-flow.parquet", tmp_path / "again.parquet"
    osmostudy.verify(
        "bdm-k0", problem=CONFIG / "problems/through-flow.yaml", divisions=8, out=again
    )
    assert_same_columns(again, old)
    before = osmostudy.read_results(old).iloc[1]
    assert list(record(again)[ERRORS]) == pytest.approx(list(before[ERRORS]), rel=1e-6)
