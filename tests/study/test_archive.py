"""A study's archive holds its inputs, its current results and the release, and nothing private."""

import json
import os
import platform
import re
import shutil
import sys
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import osmostudy
from helpers import OSMOSTUDY, ROOT, SNAKEMAKE, contents, run
from osmostudy.study.archive.packing import write_archive
from osmostudy.study.archive.privacy import PrivateText


def unpacked_archive(study, *options, env=None):
    run([*OSMOSTUDY, "archive", "results", "--out", "s.zip", *options], cwd=study, env=env)
    zipfile.ZipFile(study / "s.zip").extractall(folder := study.with_name("unpacked"))
    return folder


def assert_reruns(unpacked):
    commands = re.findall(r"```sh\n(.*?)```", (unpacked / "README.md").read_text(), re.S)[-1]
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    assert "The results agree" in run(["sh", "-ec", commands], cwd=unpacked, env={"PATH": path})


@pytest.mark.slow
def test_an_archive_is_anonymous_and_reruns_by_its_own_page(tmp_path):
    study, elsewhere, unpacked = (tmp_path / name for name in ("my stüdy", "alice's", "unpacked"))
    run([*OSMOSTUDY, "init", study])
    elsewhere.mkdir()
    shutil.copy(ROOT / "config/problems/l-shape.msh", elsewhere)
    (elsewhere / "b").mkdir()
    shutil.copy(ROOT / "config/problems/l-shape.msh", elsewhere / "b")
    (elsewhere / "terms.py").write_text(
        "from weights import W\n"
        "def drag(f): return W * float(open('drag.txt').read()) * f.u[0] * f.v[0] * f.dx"
    )
    (elsewhere / "weights.py").write_text("W = 0.1")
    (study / "drag.txt").write_text("2")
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
        "sweeps": {
            "meshes": {
                "case": "mine.yaml",
                "levels": [1],
                "vary": {"mesh": [f"{elsewhere}/l-shape.msh", f"{elsewhere}/b/l-shape.msh"]},
            }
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
    labels = pd.read_parquet(unpacked / "results/tables/sweep-meshes.parquet")["mesh"]
    assert list(labels) == ["l-shape.msh", "l-shape.msh (2)"]
    assert_reruns(unpacked)


@pytest.mark.slow
def test_of_a_workbook_only_the_runs_are_packed_and_a_private_name_stops_the_archive(tmp_path):
    run([*OSMOSTUDY, "init", study := tmp_path / "study"])
    book, runs = openpyxl.Workbook(), ROOT / "config/vessels/measured_element.csv"
    for row in pd.read_csv(runs, comment="#").T.reset_index().T.to_numpy().tolist():
        book.active.append(row)
    book.properties.creator = "Jane Doe"
    book.create_sheet("prices").append(["a secret bid"])
    (tmp_path / "client").mkdir()
    book.save(tmp_path / "client/runs.xlsx")
    case = (ROOT / "config/vessels/measured.yaml").read_text(encoding="utf-8")
    case = case.replace("measured_element.csv", "../client/runs.xlsx")
    (study / "v.yaml").write_text(case, encoding="utf-8")
    (study / "w.yaml").write_bytes(
        b"# by j.doe\n" + (study / "config/vessels/plant.yaml").read_bytes()
    )
    (study / "config/config.yaml").write_text("vessels: {a: v.yaml, b: w.yaml}")
    run([*SNAKEMAKE, "results/tables/vessels.parquet", "--cores", 2], cwd=study)
    (study / "results/vessels").rename(tmp_path / "scratch")
    (study / "results/vessels").symlink_to(tmp_path / "scratch")

    command, env = [*OSMOSTUDY, "archive", "results", "--out", "s.zip"], {"LOGNAME": "j.doe"}
    assert "w.yaml: holds 'j.doe'" in run(command, cwd=study, env=env, status=2)
    assert not list(study.glob("*s.zip*"))
    unpacked = unpacked_archive(study, "--allow", "j.doe", env=env)
    assert (unpacked / "results/vessels/a/runs.parquet").exists()
    [packed] = unpacked.rglob("runs.xlsx")
    zipfile.ZipFile(packed).extractall(tmp_path / "parts")
    files = contents(unpacked) | contents(tmp_path / "parts")
    assert not [name for name in files if re.search(b"Jane Doe|secret bid|client/", files[name])]
    assert_reruns(unpacked)


@pytest.mark.slow
def test_the_software_is_the_releases_and_not_the_checkouts(tmp_path):
    checkout = tmp_path / "checkout"
    for name in run(["git", "ls-files", ":!tests", ":!docs"], cwd=ROOT).splitlines():
        (checkout / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, checkout / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], ["commit", "-m", "The release"]):
        run([*git, *words], cwd=checkout)
    for name in ("config/vessels/mine.yaml", "scripts/mine.sh", "src/osmostudy/mine.py"):
        (checkout / name).write_text("# CONFIDENTIAL")
    for name in ("profiles/slurm/config.yaml", "config/cases/brine.yaml"):
        with (checkout / name).open("a") as file:
            file.write("# CONFIDENTIAL")
    env = {"PYTHONPATH": str(checkout / "src")}
    config = ["--configfile", "config/quick.yaml", "--config", "problems=null"]
    target = "results/vessels/seawater/summary.parquet"
    run([*SNAKEMAKE, target, "--cores", 1, *config], cwd=checkout, env=env)
    files = contents(unpacked_archive(checkout, env=env))
    assert not [name for name in files if b"CONFIDENTIAL" in files[name]]
    profile = "profiles/slurm/config.yaml"
    assert files[f"software/{profile}"] == (ROOT / profile).read_bytes()


def test_the_memory_does_not_grow_with_the_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    osmostudy.verify("cr", divisions=2, out="results/cr.parquet")
    with Path("results/fields.vtu").open("wb") as file:
        file.truncate(size := 100 * 2**20)
    Path("study.yaml").write_text("convergence: {}")
    tracemalloc.start()
    write_archive(Path("results"), Path("s.zip"), Path("study.yaml"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (
        peak < size / 3 and zipfile.ZipFile("s.zip").getinfo("results/fields.vtu").file_size == size
    )
    with zipfile.ZipFile("mine.zip", "w") as mine:
        mine.writestr("ro-crate-metadata.json", "{}")
    with pytest.raises(osmostudy.InputError, match="is no archive of a study"):
        write_archive(Path("results"), Path("mine.zip"), Path("study.yaml"))


@pytest.mark.parametrize(
    "chunks",
    [
        ["# run on Node-17".encode("utf-16")],
        [b"x" * 100 + b" node", b"-17 "],
        [b"FILE_NAME('C:\\\\Users\\\\ann\\\\net.step')"],
        [b"see /home/someone/data"],
    ],
)
def test_a_private_name_is_found_however_it_is_saved(chunks):
    search = PrivateText([Path.cwd()], ["node-17"], [])
    search.refuse_names_and_paths("a file", [b"the node-170 of a mesh, in a/home/b"])
    with pytest.raises(osmostudy.InputError, match="may be private"):
        search.refuse_names_and_paths("a file", chunks)
