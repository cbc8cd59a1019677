"""A study's results are always those of its input, whatever has happened to its folder."""

import os
import random
import shutil
import subprocess

import pandas as pd
import pytest

from helpers import OSMOSTUDY, ROOT, SNAKEMAKE, run
from osmostudy.records.schemas import PROVENANCE

pytestmark = pytest.mark.slow

TERMS = """
from pathlib import Path
from ufl import div
from lib import SCALE

def grad_div(f):
    weight = float(Path(__file__).with_name("weight.txt").read_text())
    return SCALE * weight * div(f.u) * div(f.v) * f.dx
"""
CONFIG = """
schemes: {{mine: {{base: cr, terms: [terms.py:grad_div]}}}}
convergence: {{square: {{mine: {levels}}}}}
problems:
  flow: {{case: flow.yaml, schemes: [mine], levels: {levels}, latex: {{caption: {caption}}}}}
sweeps:
  feed: {{case: vessel.yaml, vary: {{operation.pressure: {pressures}}}}}
"""
VESSEL = (ROOT / "config/vessels/seawater.yaml").read_text(encoding="utf-8")
# Each value that a user may edit. The last of `weight` and of `flow_rate` makes a solve fail.
CHOICES = {
    "scale": [1, 3, 7],
    "weight": [1, 5, "heavy"],
    "force": [1, 9],
    "levels": [[2, 4], [2, 3, 4], [4]],
    "caption": ["One", "Two"],
    "pressures": [["60 bar", "65 bar"], ["65 bar"]],
    "flow_rate": [9, 8, 500],
}
FIRST = {key: values[0] for key, values in CHOICES.items()}
TABLES = ["convergence", "problem-flow", "sweep-feed"]
COSTS = [*(c.name for c in PROVENANCE), "total_s", "compile_s", "peak_mb", "warnings", "notes"]


class Study:
    def __init__(self, folder):
        self.folder = folder
        run([*OSMOSTUDY, "init", folder])
        (folder / "lib").mkdir()
        self.edit(FIRST)

    def edit(self, state):
        """Save the files that differ, with a date long past, as a copy from elsewhere has."""
        self.state = state
        files = {
            "terms.py": TERMS,
            "lib/__init__.py": "from .scale import SCALE",
            "lib/scale.py": f"SCALE = {state['scale']}",
            "weight.txt": str(state["weight"]),
            "flow.yaml": f"u: curl(y + sin(x*y))\np: {state['force']}*x^3\ntheta: 1 + x",
            "vessel.yaml": VESSEL.replace("9 m^3", f"{state['flow_rate']} m^3"),
            "config/config.yaml": CONFIG.format(**state),
        }
        for path, text in ((self.folder / name, text) for name, text in files.items()):
            if not path.exists() or path.read_text(encoding="utf-8") != text:
                path.write_text(text, encoding="utf-8")
                os.utime(path, (1e9, 1e9))

    @property
    def fails(self):
        return self.state["weight"] == "heavy" or self.state["flow_rate"] == 500

    def run(self, *options, status=0):
        targets = [f"results/tables/{name}.parquet" for name in TABLES]
        return run([*SNAKEMAKE, *targets, "--cores", 2, *options], cwd=self.folder, status=status)

    def copy(self, folder, *left_out):
        """Go on in a copy whose files are all of one date, as after a clone."""
        ignore = shutil.ignore_patterns(*left_out)
        self.folder = shutil.copytree(self.folder, folder, ignore=ignore, copy_function=shutil.copy)

    def tables(self):
        return {n: pd.read_parquet(self.folder / f"results/tables/{n}.parquet") for n in TABLES}

    def latex(self):
        return (self.folder / "results/tables/problem-flow.tex").read_text(encoding="utf-8")

    def times_of_solves(self):
        return {time for table in self.tables().values() for time in table["created"]}

    def archive(self, status):
        command = [*OSMOSTUDY, "archive", "results", "--out", "study.zip"]
        return run(command, cwd=self.folder, status=status)


def assert_same_tables(study, clean):
    for table, expected in zip(study.tables().values(), clean.tables().values(), strict=True):
        assert list(table["job_hash"]) == list(expected["job_hash"])
        costs = table.columns.intersection([*COSTS, "assembly_s", "solve_s"])
        pd.testing.assert_frame_equal(table.drop(columns=costs), expected.drop(columns=costs))
    assert study.latex() == clean.latex()


@pytest.mark.parametrize("seed", os.environ.get("OSMOSTUDY_SEEDS", "1").split())
def test_after_any_history_the_tables_are_those_of_a_clean_run(seed, tmp_path):
    chance, study, clean = random.Random(int(seed)), Study(tmp_path / "study"), {}
    study.run()
    history, solved = [FIRST], {str(FIRST)}
    seen, tables = study.times_of_solves(), study.tables()
    events = ["edit"] * 4 + ["break", "undo", "undo", "copy", "bare copy", "touch", "delete"]
    for number, event in enumerate(chance.sample(events, len(events))):
        state = dict(chance.choice(history) if event == "undo" else history[-1])
        if event == "break":
            key = chance.choice(["weight", "flow_rate"])
            state[key] = CHOICES[key][-1]
        elif event != "undo":
            for key in chance.sample(sorted(CHOICES), 2 if event == "edit" else 1):
                harmless = CHOICES[key][: -1 if key in ("weight", "flow_rate") else None]
                state[key] = chance.choice([value for value in harmless if value != state[key]])
        if "copy" in event:
            study.copy(tmp_path / f"copy-{number}", ".*" if event == "bare copy" else ".snakemake")
            solved = {str(history[-1])} if event == "bare copy" else solved
        study.edit(state)
        if event == "touch":
            study.run("--touch")
        if event == "delete":
            chance.choice(sorted(study.folder.glob("results/[!.]*/[!.]*/[!.]*.parquet"))).unlink()
        options = chance.choice([[], ["--rerun-triggers", "mtime"]])
        print(number, event, state, options)

        if study.fails:
            study.run(*options, status=1)
            for name, table in study.tables().items():
                pd.testing.assert_frame_equal(table, tables[name])
            study.archive(status=2)
            continue
        study.run(*options)
        if str(state) not in clean:
            clean[str(state)] = Study(tmp_path / f"clean-{number}")
            clean[str(state)].edit(state)
            clean[str(state)].run()
        assert_same_tables(study, clean[str(state)])
        assert str(state) not in solved or study.times_of_solves() <= seen, "an undoing was solved"
        history.append(state)
        solved.add(str(state))
        seen, tables = seen | study.times_of_solves(), study.tables()
    study.edit(history[-1])
    study.run()
    assert "Nothing to be done" in study.run()
    study.archive(status=0)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("finished") / "study")
    study.run()
    return study.folder


@pytest.fixture
def study(finished, tmp_path):
    made = Study(tmp_path / "empty")
    made.folder = finished
    made.copy(tmp_path / "copy", ".snakemake")
    return made


shares_a_study = pytest.mark.xdist_group("current")


@shares_a_study
def test_a_copy_needs_no_job_whatever_its_dates_and_forcing_solves_all_again(study):
    for name in ("terms.py", "results/meshes/square-2.msh", "results/problems/flow/mine.parquet"):
        os.utime(study.folder / name)
    assert "Nothing to be done" in study.run()
    before = study.times_of_solves()
    study.edit(FIRST | {"levels": [2, 3, 4]})
    study.run("--forceall")
    assert not study.times_of_solves() & before


@shares_a_study
def test_an_edited_table_stops_the_run_that_would_replace_it(study):
    (table := study.folder / "results/tables/problem-flow.tex").write_text("my own")
    assert "Nothing to be done" in study.run()
    assert "has been changed since osmostudy wrote it" in study.archive(status=2)
    study.edit(FIRST | {"force": 9})
    assert "problem-flow.tex: has been changed since osmostudy wrote it" in study.run(status=1)
    assert table.read_text() == "my own"
    table.rename(table.with_name("mine.tex"))
    study.run()
    assert "tabular" in table.read_text() and table.with_name("mine.tex").read_text() == "my own"


@shares_a_study
def test_a_file_that_is_saved_during_a_solve_leaves_no_mixed_table(study):
    """The term itself stands for the user, and has a shell save its helper at the second level."""
    saving = """
import subprocess
def save():
    script = "echo >> calls; [ $(wc -l < calls) != 2 ] || echo SCALE = 3 > lib/scale.py"
    subprocess.run(script, shell=True, check=True)
save()
"""
    (study.folder / "terms.py").write_text(TERMS + saving)
    command = [*SNAKEMAKE, "results/tables/problem-flow.parquet", "--cores", "1"]
    run(command, cwd=study.folder)
    assert (study.folder / "lib/scale.py").read_text().strip() == "SCALE = 3"
    found = study.tables()["problem-flow"]
    subprocess.run([*command, "--forceall"], cwd=study.folder, check=True, capture_output=True)
    assert list(found["error_u"]) == list(study.tables()["problem-flow"]["error_u"])


@shares_a_study
def test_a_table_refuses_records_of_two_versions_of_a_file(study):
    """As when a file is saved between two jobs. Only the table's own command is run here."""
    study.edit(FIRST | {"scale": 3})
    run([*SNAKEMAKE, "results/problems/flow/mine.parquet", "--cores", 1], cwd=study.folder)
    records = (
        "results/problems/flow/mine.parquet",
        "results/convergence/square/mine/level-0.parquet",
    )
    function = "osmostudy.paper.report.tables:write_convergence"
    command = [
        *OSMOSTUDY,
        "step",
        "make",
        function,
        *records,
        "--out",
        "t.parquet",
        "--results",
        ".",
    ]
    assert "lib/scale.py: was changed during the run" in run(command, cwd=study.folder, status=1)


@shares_a_study
def test_compare_notes_what_is_left_over_and_what_is_outdated(study, finished):
    study.edit(FIRST | {"pressures": ["65 bar"]})
    study.run()
    study.copy(study.folder.with_name("pruned"))
    before = study.folder.with_name("copy") / "results"
    points = {p: pd.read_parquet(p) for p in study.folder.glob("results/sweeps/feed/*/summary*")}
    shutil.rmtree(next(p.parent for p, rows in points.items() if "60 bar" in rows["changes"][0]))
    compare = [*OSMOSTUDY, "compare", before, study.folder / "results"]
    assert "has not made 4 of its files" in run(compare)
    study.edit(study.state | {"force": 9})
    assert "is not up to date with its input" in run(compare)


@shares_a_study
def test_a_record_must_be_as_its_solve_wrote_it_with_all_its_files(study):
    point, before = next(study.folder.glob("results/sweeps/feed/[!.]*")), study.times_of_solves()
    (point / "stages.parquet").unlink()
    assert "is not up to date" in study.archive(status=2)
    study.run()
    assert (point / "stages.parquet").exists() and study.times_of_solves() == before
    pd.read_parquet(record := point / "summary.parquet").assign(recovery=0.999).to_parquet(record)
    assert "summary.parquet: has been changed since" in study.run(status=1)


def test_results_without_receipts_are_set_aside_even_if_some_are_empty_or_missing(tmp_path):
    run([*OSMOSTUDY, "init", tmp_path])
    (tmp_path / "config/config.yaml").write_text("vessels: {v: config/vessels/seawater.yaml}")
    run([*SNAKEMAKE, "--cores", 2], cwd=tmp_path)
    for hidden in list(tmp_path.glob("results/**/.osmostudy")):
        shutil.rmtree(hidden, ignore_errors=True)
    (tmp_path / "results/tables/vessels.md").unlink()
    (tmp_path / "results/report.html").write_text("with a note of mine")
    run([*SNAKEMAKE, "--cores", 2], cwd=tmp_path)
    assert (tmp_path / "results/osmostudy.earlier/report.html").read_text() == "with a note of mine"


@shares_a_study
def test_a_failure_on_a_cluster_keeps_the_earlier_results_too(study):
    """The cluster is a shell, which runs each job at once."""
    record = study.folder / "results/problems/flow/mine.parquet"
    before, target = record.read_bytes(), record.relative_to(study.folder)
    cluster = [
        "--executor",
        "cluster-generic",
        "--cluster-generic-submit-cmd",
        "sh -c 'sh $0; echo 1'",
    ]
    command = [*SNAKEMAKE, target, *cluster, "--jobs", 1, "--seconds-between-status-checks", 1]
    study.edit(FIRST | {"weight": "heavy"})
    run(command, cwd=study.folder, status=1)
    assert record.read_bytes() == before
    study.edit(FIRST)
    run([*command, "--force"], cwd=study.folder)
    assert record.read_bytes() != before
