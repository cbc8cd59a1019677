"""Comparisons with what a release wrote. Never edit the files in `released`."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
from osmostudy.study.tables_and_figures import make_figure

import osmostudy
from helpers import OSMOSTUDY, ROOT, run
from osmostudy.inputs.text import read_yaml
from osmostudy.paper.problems import case as problem_file
from osmostudy.spacer import inputs as spacer_files
from osmostudy.vessel import inputs as vessel_files

RELEASES = ROOT / "tests" / "released"
READERS = {"spacers": spacer_files, "vessels": vessel_files, "problems": problem_file}


def assert_holds(new, old):
    """Every old entry is there with its value; new ones may stand beside them."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    else:
        assert new == old


def assert_whole(frame, path):
    stored = pd.read_parquet(path)
    pd.testing.assert_frame_equal(frame[stored.columns], stored, check_dtype=False)


def assert_opens_whole_and_is_drawn(records, kind, frames, tmp_path):
    folder = shutil.copytree(records, tmp_path / records.name)
    results = osmostudy.read_results(folder)
    for frame in frames.split():
        assert_whole(getattr(results, frame), folder / f"{frame}.parquet")
    assert results.summary["status"][0][:14] in repr(results)
    make_figure(kind, [folder / "summary.parquet"], folder)
    assert list(folder.glob("*.png"))


def assert_has_flags(command, flags):
    shown = run([*OSMOSTUDY, command, "--help"], env={"COLUMNS": "200", "NO_COLOR": "1"})
    assert set(flags.split()) <= set(shown.split())


def assert_same_columns(new, old):
    assert set(pq.read_schema(old)) <= set(pq.read_schema(new))


def table(kind, inputs, out):
    run([*OSMOSTUDY, "step", "table", kind, *inputs, "--out", out])
    return pd.read_parquet(out)


def assert_means_the_same(release, name, entries):
    """In the working directory: a release's file, and the `inputs` that it resolved to."""
    folder = name.split("/")[0]

    def resolved(path):
        if folder == "cases":
            return osmostudy.load_case(path)
        return READERS[folder].case_from(read_yaml(path), path, {})

    shutil.copytree(release / "config", "config")
    case = resolved(Path(f"config/{name}.yaml"))
    assert_holds(case.model_dump(mode="json"), entries)
    Path("resolved.yaml").write_text(json.dumps(entries))
    assert resolved(Path("resolved.yaml")) == case
