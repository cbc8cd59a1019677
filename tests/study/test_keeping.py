"""Comparing two folders of results, and a study's archive."""

import json
import os
import platform
import re
import shutil
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import osmostudy
from helpers import OSMOSTUDY, ROOT, SNAKEMAKE, run
from osmostudy.study.comparison.folders import compare


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    osmostudy.verify("cr", divisions=[2, 3], out=folder / "cr.parquet")
    osmostudy.solve_vessel(ROOT / "config/vessels/seawater.yaml", folder / "vessel", figures=False)
    return folder


def changed(solved, tmp_path, file="cr.parquet", **columns):
    copy = shutil.copytree(solved, tmp_path / "copy")
    pd.read_parquet(copy / file).assign(**columns).to_parquet(copy / file)
    return copy


def test_times_provenance_and_rounding_do_not_count(solved, tmp_path):
    copy = changed(solved, tmp_path, total_s=99.0, host="x", stack="site", divergence=1e-13)
    output = run([*OSMOSTUDY, "compare", solved, copy])
    assert "The results agree" in output and re.search(r"stack .* site", output)


def test_what_differs_is_listed_by_size(solved, tmp_path):
    copy = changed(
        solved,
        tmp_path,
        error_u=lambda t: t["error_u"] * [1, 1.001],
        error_p=lambda t: t["error_p"] * 1.1,
    )
    found = compare(solved, copy)
    assert [d.column for d in found.beyond] == ["error_p", "error_u"]
    assert (
        found.beyond[1].size == pytest.approx(1e-3, rel=0.01)
        and found.beyond[1].where == "square, cr, 3"
    )
    assert "error_p" in run([*OSMOSTUDY, "compare", solved, copy], status=1)
    assert compare(solved, copy, rtol=0.1).agrees


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("cr.parquet", {"error_theta": None}),
        ("cr.parquet", {"status": "singular matrix"}),
        ("cr.parquet", {"scheme": "cr2"}),
        ("cr.parquet", {"dofs": lambda t: t["dofs"] + 1}),
        ("cr.parquet", {"divergence": 1e-6}),
        ("cr.parquet", {"more": 1.0}),
        ("vessel/summary.parquet", {"salt_permeability": lambda t: t["salt_permeability"] * 1.01}),
        ("vessel/profile.parquet", {"permeate_velocity": lambda t: t["permeate_velocity"] * 1.01}),
    ],
)
def test_no_kind_of_change_passes(solved, tmp_path, file, columns):
    assert not compare(solved, changed(solved, tmp_path, file, **columns)).agrees


def test_what_is_missing_is_named_and_nothing_is_not_agreement(solved, tmp_path):
    copy = changed(solved, tmp_path)
    (copy / "vessel/stages.parquet").unlink()
    assert compare(solved, copy).missing == [f"vessel/stages.parquet is missing from {copy}."]
    (tmp_path / "empty").mkdir()
    for a, b, rtol in [
        (tmp_path / "empty",) * 2 + (0,),
        (solved, tmp_path / "no", 0),
        (solved, copy, 2),
    ]:
        with pytest.raises(osmostudy.InputError):
            compare(a, b, rtol)


@pytest.mark.slow
def test_an_archive_is_anonymous_and_reruns_by_its_own_page(tmp_path):
    study, elsewhere, unpacked = (tmp_path / name for name in ("my stüdy", "alice's", "unpacked"))
    run([*OSMOSTUDY, "init", study])
    elsewhere.mkdir()
    shutil.copy(ROOT / "config/problems/l-shape.msh", elsewhere)
    (elsewhere / "terms.py").write_text(
        "from weights import W\ndef drag(f): return W * f.u[0] * f.v[0] * f.dx"
    )
    (elsewhere / "weights.py").write_text("W = 0.1")
    (study / "mine.yaml").write_text(
        f"mesh: {elsewhere}/l-shape.msh\nu: [1, 0]\np: x^2\ntheta: y^2"
    )
    config = {
        "results": str(study / "out"),
        "schemes": {"mine": {"base": "cr", "terms": [f"{elsewhere}/terms.py:drag"]}},
        "convergence": {"square": {"cr": [2]}},
        "problems": {
            "mine": {"case": str(study / "mine.yaml"), "schemes": ["mine"], "levels": [1, 2]}
        },
        "vessels": {"measured": "config/vessels/measured.yaml"},
    }
    (study / "config/config.yaml").write_text(json.dumps(config))
    archive = [*OSMOSTUDY, "archive", study / "out", "--out", tmp_path / "study.zip"]
    run([*SNAKEMAKE, "--cores", 2], cwd=study)
    shutil.copy(study / "out/tables/convergence.parquet", study / "out/tables/stale.parquet")
    assert "tables/stale.parquet" in run(archive)

    (elsewhere / "weights.py").write_text("W = 0.2")
    assert "weights.py: has changed since" in run(archive, status=2)
    shutil.rmtree(elsewhere)
    shutil.rmtree(study)

    zipfile.ZipFile(tmp_path / "study.zip").extractall(unpacked)
    for file in (path for path in unpacked.rglob("*") if path.is_file()):
        is_record = file.suffix == ".parquet"
        text = (
            pd.read_parquet(file).to_json().replace("\\/", "/")
            if is_record
            else file.read_text(errors="ignore")
        )
        assert not any(
            private in text for private in (str(tmp_path), "alice", str(ROOT), sys.prefix)
        ), file
        assert not re.search(rf'[>",]{re.escape(platform.node())}[<",]', text) or file.suffix in (
            ".png",
            ".pdf",
        ), file
    commands = re.findall(r"```sh\n(.*?)```", (unpacked / "README.md").read_text(), re.S)[-1]
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    assert "The results agree" in run(["sh", "-ec", commands], cwd=unpacked, env={"PATH": path})
