"""A new subject needs its own folder, its own rules and one word in `subjects.py`."""

import shutil

import pytest

from helpers import OSMOSTUDY, ROOT, SNAKEMAKE, run


@pytest.mark.slow
def test_it_gets_a_command_a_section_of_the_config_sweeps_and_a_part_of_the_report(tmp_path):
    for name in ("src", "workflow", "envs"):
        shutil.copytree(ROOT / name, tmp_path / name)
    own = shutil.copytree(ROOT / "tests/study/fifth_subject", tmp_path / "src/osmostudy/feed")
    shutil.move(own / "feed.smk", tmp_path / "workflow/rules")
    names = tmp_path / "src/osmostudy/subjects.py"
    names.write_text(names.read_text().replace('"vessel")', '"vessel", "feed")'))

    (tmp_path / "sea.yaml").write_text("salt: 0.6 mol/L")
    (tmp_path / "study.yaml").write_text(
        "feeds: {sea: sea.yaml}\nsweeps: {salty: {case: sea.yaml, vary: {salt: [100, 1000]}}}"
    )
    there = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path / "src")}}
    assert "29.7" in run([*OSMOSTUDY, "feed", "sea.yaml", "--out", "sea"], **there)
    output = run([*SNAKEMAKE, "--cores", "2", "--configfile", "study.yaml"], **there)
    assert "The sweep salty reaches 49.6 bar." in output
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert '<a href="#feeds">Feeds</a>' in page and ">29.7<" in page
