"""What release 0.1.0 offered still works."""

import shutil

import pandas as pd
import pytest

import osmostudy
from frozen import RELEASES, assert_same_columns, command, init_study
from helpers import ERRORS, record, run, verify_command

RELEASED = RELEASES / "0.1.0"
RECORDS = RELEASED / "records"


def test_its_convergence_record_is_reproduced(tmp_path):
    old, again = RECORDS / "level-0.parquet", tmp_path / "again.parquet"
    run([*verify_command("square", "cr", 5, again), "--solver", "direct", "--nonlinear", "newton"])
    assert list(record(again)[ERRORS]) == pytest.approx(list(record(old)[ERRORS]), rel=1e-8)
    assert_same_columns(again, old)


def test_its_channel_is_reproduced_over_its_old_results(tmp_path):
    old = osmostudy.read_results(RECORDS / "leaky-membrane")
    folder = shutil.copytree(old.folder, tmp_path / "channel")
    new = osmostudy.simulate(RELEASED / "config/cases/leaky-membrane.yaml", folder, figures=False)
    for name in ("summary.parquet", "membrane.parquet"):
        assert_same_columns(folder / name, old.folder / name)
    before, now = old.summary.iloc[0], new.summary.iloc[0]
    error = before["estimated_error"] + now["estimated_error"]
    for name in ("mean_permeate_velocity", "pressure_drop", "outlet_wall_concentration"):
        assert now[name] == pytest.approx(before[name], rel=error)


@pytest.mark.slow
def test_a_study_goes_on_from_its_records(tmp_path):
    """Each may be kept or solved again, so the cube's numbers are left open."""
    init_study("0.1.0", tmp_path)
    (tmp_path / "study.yaml").write_text(
        "convergence: {square: {cr: [5, 9]}}\n"
        "benchmark: {divisions: 2, repeats: 2, schemes: [cr]}\n"
        "channels: {leaky-membrane: config/cases/leaky-membrane.yaml}\n"
    )
    results = tmp_path / "results"
    shutil.copytree(RECORDS / "leaky-membrane", results / "channels/leaky-membrane")
    for name, folder in {
        "level-0.parquet": "convergence/square/cr",
        "first-step-0.parquet": "benchmark/cr",
        "solve-0.parquet": "benchmark/cr",
    }.items():
        (results / folder).mkdir(parents=True, exist_ok=True)
        shutil.copy(RECORDS / name, results / folder)
    names = ["convergence", "paper_comparison", "benchmark3d", "channels"]
    tables = [f"results/tables/{name}.parquet" for name in names]
    command(f"snakemake {' '.join(tables)} --cores 1 --configfile study.yaml", tmp_path)

    levels, compared, benchmark, channels = (pd.read_parquet(tmp_path / path) for path in tables)
    assert levels["rate_u"][1] == pytest.approx(1, abs=0.1)
    assert set(compared.query("quantity == 'error_u'")["verdict"]) == {"reproduced"}
    assert list(benchmark["repeats"]) == [2]
    assert channels["pressure_drop_reference"].notna().all()
    for part in ("first-step", "solve"):
        assert_same_columns(
            results / f"benchmark/cr/{part}-1.parquet", RECORDS / f"{part}-0.parquet"
        )
