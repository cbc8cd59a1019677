"""A folder's results belong to one run, and depend on the contents of all that it read."""

import json
import logging
import os
import shutil

import pandas as pd
import pytest

import osmostudy
from helpers import OSMOSTUDY, ROOT, SNAKEMAKE, contents, run
from osmostudy.jobs.folder import UNFINISHED_FOLDER
from osmostudy.vessel import job

VESSEL = {
    "element": {"area": 7.4, "length": 0.9},
    "spacer": {"thickness": "28 mil", "porosity": 0.89, "laws": "guillen-hoek"},
    "membrane": {"water_permeability": "1.2 LMH/bar", "salt_permeability": "0.06 LMH"},
    "fluid": {"solute": "NaCl", "temperature": "25 °C"},
    "operation": {"flow_rate": "25 L/min", "concentration": "35 g/L", "pressure": "55 bar"},
}
_ALL_RUNS = {"flow_rate": "25 L/min", "concentration": "35 g/L", "temperature": "25 °C"}
MEASURED = VESSEL | {"membrane": {"measurements": "runs.csv", "measured_at": _ALL_RUNS}}
PLATES = {
    "spacer": {"kind": "none", "thickness": "0.7 mm"},
    "operation": {"superficial_velocity": 0.1},
    "numerics": {"tolerance": 0.2, "stability": False},
}


def test_one_subject_does_not_overwrite_another(tmp_path):
    osmostudy.solve_vessel(VESSEL, tmp_path, figures=False)
    before = contents(tmp_path)
    for other in (
        lambda: osmostudy.solve_spacer(PLATES, tmp_path),
        lambda: osmostudy.simulate(ROOT / "config/cases/single-membrane.yaml", tmp_path),
        lambda: osmostudy.verify("cr", divisions=2, out=tmp_path / "summary.parquet"),
    ):
        with pytest.raises(osmostudy.InputError, match="of another kind"):
            other()
    assert contents(tmp_path) == before


def test_a_second_run_into_a_folder_is_refused_at_its_start(tmp_path, monkeypatch):
    solve = job.solve

    def beside_another(*arguments):
        with pytest.raises(osmostudy.InputError, match="another run is writing"):
            osmostudy.solve_vessel(VESSEL, tmp_path, figures=False)
        solve(*arguments)

    monkeypatch.setattr(job, "solve", beside_another)
    found = osmostudy.solve_vessel(VESSEL, tmp_path, figures=False)
    assert found.summary["status"][0] == "converged" and not list(tmp_path.glob(".*.lock"))


def test_another_runs_checkpoints_stay(tmp_path, caplog):
    (tmp_path / UNFINISHED_FOLDER).mkdir()
    (checkpoint := tmp_path / UNFINISHED_FOLDER / "other.npz").write_text("hours of work")
    osmostudy.solve_vessel(VESSEL, tmp_path, figures=False)
    assert checkpoint.exists() and "checkpoints of another run" in caplog.text


def test_figures_leave_nothing_of_other_libraries_in_the_log(tmp_path, caplog):
    with caplog.at_level(logging.INFO):
        osmostudy.solve_vessel(VESSEL, tmp_path)
    assert list(tmp_path.glob("*.pdf"))
    assert {record.name.split(".")[0] for record in caplog.records} <= {"osmostudy"}


@pytest.mark.slow
def test_a_file_that_is_replaced_by_an_older_one_is_read_again(tmp_path):
    (tmp_path / "vessel.yaml").write_text(str(MEASURED), encoding="utf-8")
    (tmp_path / "study.yaml").write_text("vessels: {mine: vessel.yaml}")
    target = "results/vessels/mine/summary.parquet"

    def study(permeate):
        runs = [f"{55 + 5 * n},{permeate * (1 + n / 5)},{170 - 25 * n}" for n in (-1, 0, 1)]
        heading = "pressure [bar],permeate_flow [L/min],permeate_concentration [mg/L]"
        (tmp_path / "runs.csv").write_text("\n".join([heading, *runs]))
        os.utime(tmp_path / "runs.csv", (1e9, 1e9))
        options = ["-s", ROOT / "Snakefile", "--configfile", "study.yaml", "--cores", "1"]
        run([*SNAKEMAKE, target, *options], cwd=tmp_path)
        return pd.read_parquet(tmp_path / target).iloc[0]

    before, after = study(2.0), study(1.0)
    assert [6e4 * row["permeate_flow"] for row in (before, after)] == pytest.approx([2, 1], 0.03)
    assert before["input_hash"] != after["input_hash"]


def test_an_ascii_locale_and_full_width_brackets_change_nothing(tmp_path):
    runs = "Feed pressure （bar）,Permeate flow （L/min）,Permeate TDS （mg/L）\n50,1.6,200\n"
    (tmp_path / "runs.csv").write_text(runs + "55,2,170\n60,2.4,150\n", encoding="utf-8")
    (tmp_path / "vessel.yaml").write_text(str(MEASURED), encoding="utf-8")
    env = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    run(
        [*OSMOSTUDY, "vessel", "vessel.yaml", "--out", "out", "--no-figures"], env=env, cwd=tmp_path
    )
    [flow] = pd.read_parquet(tmp_path / "out/summary.parquet")["permeate_flow"]
    assert 6e4 * flow == pytest.approx(2, rel=0.02)


def test_a_run_keeps_the_users_files_of_the_names_that_it_uses(tmp_path, caplog):
    theirs = dict.fromkeys(["runs.pdf", "runs.png", "profile.pdf"], b"a file of the user's")
    for name, text in theirs.items():
        (tmp_path / name).write_bytes(text)
    for figures in (False, True, True, False):
        osmostudy.solve_vessel(VESSEL, tmp_path, figures=figures)
        assert theirs.items() <= contents(tmp_path).items()
        assert (tmp_path / "profile.png").exists() == figures
    assert "profile.pdf is a file of yours" in caplog.text


@pytest.mark.parametrize("name", ["results.xlsx", "profile.png", "elements.parquet"])
def test_a_file_that_the_user_has_changed_stops_a_rerun_before_its_solve(name, tmp_path, caplog):
    osmostudy.solve_vessel(VESSEL, tmp_path)
    with (tmp_path / name).open("ab") as file:
        file.write(b"changed")
    before = contents(tmp_path)
    with pytest.raises(osmostudy.InputError, match=f"{name}: has been changed since"):
        osmostudy.solve_vessel(VESSEL, tmp_path)
    assert contents(tmp_path) == before


def test_a_record_replaces_an_empty_file_but_not_the_users_data(tmp_path):
    (out := tmp_path / "out.parquet").touch()
    osmostudy.verify("cr", divisions=2, out=out)
    pd.DataFrame({"measured": [1]}).to_parquet(mine := tmp_path / "mine.parquet")
    with pytest.raises(osmostudy.InputError, match="was not written by osmostudy"):
        osmostudy.verify("cr", divisions=2, out=mine)
    assert list(pd.read_parquet(mine)) == ["measured"]


def test_results_without_receipts_are_set_aside_whole(tmp_path):
    out = shutil.copytree(ROOT / "tests/released/0.3.0/records/measured", tmp_path / "out")
    before = contents(out)
    osmostudy.solve_vessel(VESSEL, out, figures=False)
    assert contents(out / "osmostudy.earlier") == before and not (out / "runs.parquet").exists()


def test_a_record_names_no_folder_outside_the_working_directory(tmp_path, monkeypatch):
    table = shutil.copy(ROOT / "config/vessels/measured_element.csv", tmp_path)
    case = shutil.copy(ROOT / "config/vessels/measured.yaml", tmp_path)
    for folder, stored in {tmp_path: "", tmp_path / "below": "…/"}.items():
        folder.mkdir(exist_ok=True)
        monkeypatch.chdir(folder)
        found = osmostudy.solve_vessel(case, "out", {"membrane.measurements": table}, figures=False)
        row = found.summary.iloc[0]
        named = json.loads(row["inputs"])["membrane"]["measurements"]
        assert named == f"{stored}measured_element.csv" and tmp_path.name not in str(dict(row))
