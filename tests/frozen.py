"""Comparisons with what a release wrote, by documented interfaces only.

Never edit the files in `released`. From 0.4.0 on, a release's `config` holds only what changed.
"""

import json
import re
import shutil

import pandas as pd
import pyarrow.parquet as pq

from helpers import OSMOSTUDY, ROOT, SNAKEMAKE, run

RELEASES = ROOT / "tests" / "released"
VERSIONS = sorted(
    (folder.name for folder in RELEASES.glob("*.*.*")), key=lambda v: list(map(int, v.split(".")))
)


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def copy_config(version, folder):
    """Put a release's whole `config` into a folder."""
    for earlier in VERSIONS[: VERSIONS.index(version) + 1]:
        shutil.copytree(RELEASES / earlier / "config", folder / "config", dirs_exist_ok=True)


def init_study(version, folder):
    """Today's Snakefile, with a release's configs and files."""
    run([*OSMOSTUDY, "init", folder])
    copy_config(version, folder)


def command(line, folder=None):
    """Run a line of the manual, and return its output."""
    program, *words = line.split()
    return run([*{"osmostudy": OSMOSTUDY, "snakemake": SNAKEMAKE}[program], *words], cwd=folder)


def assert_holds(new, old):
    """Every old entry is there with its value; new ones may stand beside them."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for now, value in zip(new, old, strict=True):
            assert_holds(now, value)
    else:
        assert new == old


def assert_whole(found, path):
    """A DataFrame or a Series has every value of a Parquet file."""
    stored = pd.read_parquet(path)
    if isinstance(found, pd.Series):
        found = pd.DataFrame([found.to_dict()])
    found, stored = (
        frame.astype(object).where(frame.notna(), None) for frame in (found[stored.columns], stored)
    )
    pd.testing.assert_frame_equal(pd.DataFrame(found), stored, check_exact=True)


def assert_same_columns(new, old):
    assert set(pq.read_schema(old)) <= set(pq.read_schema(new))


def assert_agrees(new, old, but=""):
    """`compare` finds no difference, or else one in just the columns that `but` names."""
    output = run([*OSMOSTUDY, "compare", old, new], status=1 if but else 0)
    assert set(re.findall(r"\.parquet +(\w+)", output) if but else ()) == set(but.split())
