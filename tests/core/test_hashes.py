"""A job's hash covers what the job runs and reads, and nothing else."""

import json
import sys

import pytest

from helpers import ROOT, run
from osmostudy.inputs.files import file_hash
from osmostudy.inputs.shipped import PACKAGE
from osmostudy.inputs.text import read_yaml
from osmostudy.records.hashes import code_files
from osmostudy.study.plan import Plan
from osmostudy.subjects import NAMES


def hashed(subject):
    files = code_files(f"{subject}.job", "jobs.running")
    return {file.relative_to(PACKAGE).as_posix() for file in files}


@pytest.mark.parametrize("subject", [*NAMES, "paper"])
def test_every_module_that_a_solve_loads_is_hashed_and_none_that_presents_results(subject):
    script = f"import sys, osmostudy.{subject}.job; print(*sys.modules)"
    modules = run([sys.executable, "-c", script]).split()
    loaded = {name[10:].replace(".", "/") + ".py" for name in modules if name[:10] == "osmostudy."}
    of_no_effect = {"conda.py", "inputs/catalogue.py"}  # A job's description holds its scheme.
    assert {name for name in loaded if (PACKAGE / name).exists()} - hashed(subject) <= of_no_effect
    for word in ("presentation/", "report/", ".j2", "handout", "published", "catalogue", "study/"):
        assert not [name for name in hashed(subject) if word in name]


def test_no_solve_of_a_problem_depends_on_the_papers_code():
    assert not [name for name in hashed("problem") if name.startswith("paper/")]


def test_the_compiled_code_of_a_solve_is_hashed():
    assert {"runtime/one_column.c", "solvers/multigrid/kernels.c"} <= hashed("problem")


def test_each_job_keeps_its_hash_on_the_way_to_its_process(monkeypatch):
    monkeypatch.chdir(ROOT)
    plan = Plan(read_yaml(ROOT / "config/config.yaml"), "config")
    for record, jobs in plan.records.items():
        for job in jobs:
            sent = type(job).model_validate(json.loads(job.model_dump_json()))
            planned, arrived = (
                one.hash(map(file_hash, one.files_read()), None, has_failed=False)
                for one in (job, sent)
            )
            assert planned == arrived, record


def test_renaming_the_results_changes_no_hash(monkeypatch):
    monkeypatch.chdir(ROOT)
    config = read_yaml(ROOT / "config/quick.yaml")
    plans = (Plan(config | {"results": name}, "config") for name in ("one", "other"))
    one, other = ([j.planned_hash() for jobs in p.records.values() for j in jobs] for p in plans)
    assert one == other


def test_repeated_timings_are_different_jobs():
    plan = Plan({"benchmark": {"schemes": ["cr"], "repeats": 3}}, "config")
    assert len({job.hash([], None, has_failed=False) for job in plan.paper.benchmark.values()}) == 6
