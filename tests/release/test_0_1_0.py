"""What release 0.1.0 offered still works."""

import inspect
import json
import shutil

import pytest

import osmostudy
from frozen import (
    RELEASES,
    assert_has_flags,
    assert_holds,
    assert_same_columns,
    assert_whole,
    table,
)
from helpers import ERRORS, OSMOSTUDY, SNAKEMAKE, record, run, verify_command

RELEASED = RELEASES / "0.1.0"
RECORDS = RELEASED / "records"
CASES = json.loads((RELEASED / "cases.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", CASES)
def test_its_case_files_mean_the_same(name, tmp_path):
    case = osmostudy.load_case(RELEASED / "config" / "cases" / f"{name}.yaml")
    assert_holds(case.model_dump(mode="json"), CASES[name])
    (tmp_path / "resolved.yaml").write_text(json.dumps(CASES[name]))
    assert osmostudy.load_case(tmp_path / "resolved.yaml") == case == osmostudy.Case(**CASES[name])


def test_a_case_in_pure_numbers_is_still_accepted(tmp_path):
    (tmp_path / "case.yaml").write_text(
        "geometry: {length: 4, height: 1}\n"
        "fluid: {density: 1, viscosity: 1, diffusivity: 0.1, osmotic_coefficient: 1}\n"
        "membrane: {water_permeability: 0.01}\n"
        "operation: {mean_velocity: 1, concentration: 1, pressure: 2}\n"
    )
    summary = osmostudy.simulate(tmp_path / "case.yaml", tmp_path, figures=False).summary.iloc[0]
    assert summary["status"] == "converged" and 0.009 < summary["mean_permeate_velocity"] < 0.01


def test_its_convergence_record_is_reproduced_and_shares_a_table(tmp_path):
    old, again, finer = RECORDS / "level-0.parquet", tmp_path / "again", tmp_path / "finer"
    run([*verify_command("square", "cr", 5, again), "--solver", "direct", "--nonlinear", "newton"])
    assert list(record(again)[ERRORS]) == pytest.approx(list(record(old)[ERRORS]), rel=1e-8)
    assert_same_columns(again, old)
    run(verify_command("square", "cr", 9, finer))
    both = table("convergence", [old, finer], tmp_path / "both.parquet")
    assert_whole(both[:1], old)
    assert both["rate_u"][1] == pytest.approx(1, abs=0.1)
    compared = table("comparison", [tmp_path / "both.parquet"], tmp_path / "compared.parquet")
    assert set(compared.query("quantity == 'error_u'")["verdict"]) == {"reproduced"}


def test_its_first_step_record_shares_the_benchmark(tmp_path):
    job = json.loads(record(RECORDS / "solve-0.parquet")["inputs"]) | {"divisions": 2}
    mesh, new = tmp_path / "cube.msh", [tmp_path / "first-step-1", tmp_path / "solve-1"]
    run([*OSMOSTUDY, "step", "mesh", "cube", 2, "--out", mesh])
    for out, flags in zip(new, (["--only-first-step"], []), strict=True):
        run([*OSMOSTUDY, "step", "verify", json.dumps(job), mesh, "--out", out, *flags])
    old = [RECORDS / "first-step-0.parquet", RECORDS / "solve-0.parquet"]
    assert_same_columns(new[0], old[0])
    assert record(new[0])["dofs"] == record(old[0])["dofs"]
    assert list(record(new[1])[ERRORS]) == pytest.approx(list(record(old[1])[ERRORS]), rel=1e-8)
    row = table("benchmark", old + new, tmp_path / "benchmark.parquet").iloc[0]
    assert row["repeats"] == 2
    assert 2 * row["solve_s"] == pytest.approx(sum(record(p[0])["solve_s"] for p in (old, new)))


def test_its_channel_opens_whole_is_reproduced_and_shares_a_table(tmp_path):
    folder = shutil.copytree(RECORDS / "leaky-membrane", tmp_path / "old")
    old = osmostudy.read_results(folder)
    assert_whole(old.summary, folder / "summary.parquet")
    assert_whole(old.membrane, folder / "membrane.parquet")
    summaries = [tmp_path / name / "summary.parquet" for name in ("old", "new")]
    run([*OSMOSTUDY, "step", "figure", "case", summaries[0], "--out", folder / "fields.png"])
    assert (folder / "membrane.png").exists()

    case = RELEASED / "config" / "cases" / "leaky-membrane.yaml"
    run([*OSMOSTUDY, "simulate", case, "--out", tmp_path / "new", "--no-figures"])
    for name in ("summary.parquet", "membrane.parquet"):
        assert_same_columns(tmp_path / "new" / name, folder / name)
    both = table("channels", summaries, tmp_path / "both.parquet")
    assert both["pressure_drop_reference"].notna().all()
    for name in ("mean_permeate_velocity", "pressure_drop", "outlet_wall_concentration"):
        assert both[name][1] == pytest.approx(both[name][0], rel=both["estimated_error"].sum())


@pytest.mark.parametrize(
    ("config", "targets"),
    [
        (
            "config.yaml",
            "all study convergence benchmark channels sweeps layouts bdm-k1 p2b-p1-skew",
        ),
        ("quick.yaml", "velocity results/report.html results/tables/paper_comparison.tex"),
    ],
)
def test_its_configs_and_targets(tmp_path, config, targets):
    run([*OSMOSTUDY, "init", tmp_path])
    shutil.copytree(RELEASED / "config", tmp_path / "config", dirs_exist_ok=True)
    options = ["--dry-run", "--cores", "16", "--configfile", f"config/{config}"]
    output = run([*SNAKEMAKE, *targets.split(), *options], cwd=tmp_path)
    for rule in ("solve_level", "timed_solve", "solve_channel", "solve_point", "html_report"):
        assert f"rule {rule}:" in output


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("verify", "--domain --scheme --out --divisions --mesh --solver --nonlinear --penalty"),
        ("simulate", "--out --figures --no-figures"),
        *((name, "--help") for name in ("init", "schemes", "doctor")),
    ],
)
def test_its_commands_and_flags(command, flags):
    assert_has_flags(command, flags)


def test_its_python_names_and_arguments():
    inspect.signature(osmostudy.load_case).bind(path="", changes={})
    inspect.signature(osmostudy.simulate).bind(case="", out="", figures=True)
    inspect.signature(osmostudy.read_results).bind(folder="")
    inspect.signature(osmostudy.Results).bind(summary=None, membrane=None, folder="")
    assert osmostudy.workflow_path().name == "Snakefile" and osmostudy.workflow_path().is_file()
    for error in (osmostudy.InputError, osmostudy.SolveError):
        assert issubclass(error, osmostudy.OsmostudyError)
    assert record(RECORDS / "level-0.parquet")["osmostudy_version"] <= osmostudy.__version__
