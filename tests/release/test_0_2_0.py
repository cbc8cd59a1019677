"""What release 0.2.0 added still works: spacers, vessels, problems and real water."""

import inspect
import json
import shutil

import pandas as pd
import pytest

import osmostudy
from frozen import (
    RELEASES,
    assert_has_flags,
    assert_means_the_same,
    assert_opens_whole_and_is_drawn,
    assert_same_columns,
    assert_whole,
    table,
)
from helpers import ERRORS, OSMOSTUDY, SNAKEMAKE, record, run

RELEASED = RELEASES / "0.2.0"
CONFIG, RECORDS = RELEASED / "config", RELEASED / "records"
RESOLVED = json.loads((RELEASED / "resolved.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", RESOLVED)
def test_its_files_mean_the_same_and_so_do_the_inputs_in_its_records(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_means_the_same(RELEASED, name, RESOLVED[name])


@pytest.mark.parametrize(
    ("name", "kind", "frames"),
    [
        ("zigzag-row", "spacer", "summary laws"),
        ("diamond", "spacer", "summary laws"),
        ("seawater", "vessel", "summary elements profile"),
        ("with-row", "vessel", "summary elements profile"),
        ("sea-leaf", "case", "summary membrane"),
    ],
)
def test_its_folders_open_whole_and_are_drawn(name, kind, frames, tmp_path):
    assert_opens_whole_and_is_drawn(RECORDS / name, kind, frames, tmp_path)


def test_its_spacer_is_reproduced_and_shares_a_table(tmp_path):
    old, new = RECORDS / "zigzag-row", tmp_path / "new"
    run([*OSMOSTUDY, "spacer", CONFIG / "spacers/zigzag-row.yaml", "--out", new, "--no-figures"])
    for name in ("summary", "laws", "membrane"):
        assert_same_columns(new / f"{name}.parquet", old / f"{name}.parquet")
    assert (new / "fields-2.vtu").exists()
    both = table(
        "spacers", [old / "summary.parquet", new / "summary.parquet"], tmp_path / "t.parquet"
    )
    for _, rows in both.groupby("superficial_velocity"):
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


def test_its_problem_is_reproduced_and_opens_as_a_table(tmp_path):
    old, again = RECORDS / "through-flow.parquet", tmp_path / "again.parquet"
    options = ["--scheme", "bdm-k0", "--divisions", 8, "--out", again]
    run([*OSMOSTUDY, "verify", "--problem", CONFIG / "problems/through-flow.yaml", *options])
    assert_same_columns(again, old)
    rows = table("convergence", [old], tmp_path / "t.parquet")
    assert_whole(rows, old)
    assert list(record(again)[ERRORS]) == pytest.approx(list(rows[ERRORS].iloc[1]), rel=1e-6)


@pytest.mark.parametrize(
    ("config", "targets"),
    [
        ("config.yaml", "all problems spacers vessels nets design work-precision viscosity"),
        ("quick.yaml", "all design work-precision results/tables/problem-through-flow.tex"),
    ],
)
@pytest.mark.slow
def test_its_configs_targets_and_rules(tmp_path, config, targets):
    run([*OSMOSTUDY, "init", tmp_path])
    shutil.copytree(CONFIG, tmp_path / "config", dirs_exist_ok=True)
    options = ["--dry-run", "--cores", "16", "--configfile", f"config/{config}"]
    output = run([*SNAKEMAKE, *targets.split(), *options], cwd=tmp_path)
    for rule in ("solve_spacer", "solve_vessel", "timed_level", "html_page"):
        assert f"rule {rule}:" in output
    if config == "config.yaml":
        rules = run([*SNAKEMAKE, "--list-rules"], cwd=tmp_path).split()
        assert set((RELEASED / "rules.txt").read_text().split()) <= set(rules)


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("verify", "--problem --projected-jumps"),
        ("spacer", "--out --figures --no-figures"),
        ("vessel", "--out --figures --no-figures"),
    ],
)
def test_its_commands_and_flags(command, flags):
    assert_has_flags(command, flags)


def test_its_python_names_and_arguments():
    for solve in (osmostudy.solve_spacer, osmostudy.solve_vessel):
        inspect.signature(solve).bind(file="", out="", changes={}, figures=True)
        inspect.signature(solve).bind("", "", {})
    assert record(RECORDS / "through-flow.parquet")["osmostudy_version"] <= osmostudy.__version__
