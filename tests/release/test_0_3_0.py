"""What release 0.3.0 added still works: plants, tables of runs, means over time, the gallery."""

import shutil

import pandas as pd
import pytest

import osmostudy
from frozen import RELEASES, assert_same_columns, read_json
from helpers import ERRORS

RELEASED = RELEASES / "0.3.0"
CONFIG, RECORDS = RELEASED / "config", RELEASED / "records"
FITS = read_json(RELEASED / "tables.json")
# The osmotic pressure of a sea-water permeate was some per cent low then, as the changelog says.
SEA_WATER = 2e-3


@pytest.mark.parametrize(
    ("name", "parts", "rtol"), [("plant", "stages", 1e-6), ("measured", "runs", SEA_WATER)]
)
def test_its_vessels_are_reproduced_over_their_old_results(name, parts, rtol, tmp_path):
    folder = shutil.copytree(RECORDS / name, tmp_path / name)
    osmostudy.solve_vessel(source=CONFIG / f"vessels/{name}.yaml", out=folder, figures=False)
    assert_same_columns(folder / "summary.parquet", RECORDS / name / "summary.parquet")
    for part in ("elements", "profile", parts):
        new, old = (pd.read_parquet(own / f"{part}.parquet") for own in (folder, RECORDS / name))
        pd.testing.assert_frame_equal(new[old.columns], old, rtol=rtol, atol=0)


@pytest.mark.parametrize("name", FITS)
def test_its_tables_of_runs_give_the_same_fit(name, tmp_path):
    changes = {"membrane.measurements": str(RELEASED / "tables" / name)}
    found = osmostudy.solve_vessel(
        CONFIG / "vessels/measured.yaml", tmp_path, changes, figures=False
    )
    fit = found.summary.iloc[0][list(FITS[name])].to_dict()
    assert fit == pytest.approx(FITS[name], rel=SEA_WATER, abs=0)


def test_a_vessel_reads_its_laws_in_pieces(tmp_path):
    """The fluid has the Schmidt number of those laws, and the flow lies within their range."""
    changes = {"spacer": {"results": str(RECORDS / "oscillating-row")}}
    changes |= {"fluid": "paper", "fluid.diffusivity": 5e-8, "operation.flow_rate": "13 m^3/h"}
    found = osmostudy.solve_vessel(CONFIG / "vessels/design.yaml", tmp_path, changes, figures=False)
    assert found.summary["pressure_drop_error"][0] > 0


@pytest.mark.slow
def test_its_oscillating_row_is_reproduced(tmp_path):
    changes, old = {"operation.superficial_velocity": 0.2}, RECORDS / "oscillating-row"
    new = osmostudy.solve_spacer(
        RELEASED / "oscillating-row.yaml", tmp_path, changes, figures=False
    )
    for name in ("summary", "laws", "membrane", "history"):
        assert_same_columns(tmp_path / f"{name}.parquet", old / f"{name}.parquet")
    names = ["pressure_gradient", "mass_transfer_coefficient", "oscillation_frequency"]
    before = osmostudy.read_results(old).summary.iloc[0]
    assert list(new.summary.iloc[0][names]) == pytest.approx(list(before[names]), rel=0.01)


@pytest.mark.parametrize(
    ("name", "scheme", "divisions"), [("kovasznay", "sv", [4, 8]), ("corner", "rt-k1", [1, 2])]
)
@pytest.mark.slow
def test_its_problems_are_reproduced(name, scheme, divisions, tmp_path):
    old, out = RECORDS / f"{name}.parquet", tmp_path / "new.parquet"
    problem = CONFIG / f"problems/{name}.yaml"
    new = osmostudy.verify(scheme, problem=problem, divisions=divisions, out=out)
    assert_same_columns(out, old)
    before = osmostudy.read_results(old)
    columns = [*ERRORS, "rate_u", "dofs", "newton_iterations", "start"]
    pd.testing.assert_frame_equal(new[columns], before[columns], rtol=1e-6, atol=0)
