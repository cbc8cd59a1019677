"""A step forked from a warm process does what it would do alone, and ends with its command."""

import os
import re
import signal
import subprocess
import sys
import time

import psutil
import pytest

from helpers import ERRORS, OSMOSTUDY, SNAKEMAKE, record, run
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.paper.inputs import PaperJob
from osmostudy.runtime.warm import VARIABLE

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its jobs")
STEP = [*OSMOSTUDY, "step"]


@pytest.fixture
def warm(tmp_path_factory, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path_factory.mktemp("warm")))
    monkeypatch.setenv("PYTHONPATH", os.environ.get("PYTHONPATH", "none"))  # a library adds to it
    with subprocess.Popen(
        [*STEP, "serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as server:
        assert server.stdout.readline()
        yield server


def solve(divisions, out="out.parquet", **solver):
    job = PaperJob(domain="square", scheme=CATALOGUE["cr"], divisions=divisions, solver=solver)
    return [*STEP, "solve", "paper", job.model_dump_json(), "--out", out]


def jobs_of(server):
    return [job for kind in psutil.Process(server.pid).children() for job in kind.children()]


def soon(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("it did not come about")


def have_ended(processes):
    return not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes)


def test_a_forked_job_has_its_commands_folder_streams_status_and_numbers(warm, tmp_path):
    command = [sys.executable, "-X", "importtime", *solve(3)[1:]]
    forked = run(command, cwd=tmp_path)
    assert "Newton 1" in forked and "numpy" not in forked
    assert "no convergence" in run(solve(3, "none", max_newton_steps=1), cwd=tmp_path, status=1)

    found = record(tmp_path / "out.parquet")
    assert "numpy" in run(command, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)})  # declined
    same = [*ERRORS, "code_hash", "dolfinx_version", "petsc_version", "gmsh_version", "ranks"]
    assert found[same].tolist() == record(tmp_path / "out.parquet")[same].tolist()


def test_a_workflows_jobs_are_forked(tmp_path):
    run([*OSMOSTUDY, "init", tmp_path])
    env = {"PYTHONPROFILEIMPORTTIME": "1", "PYTHONPATH": os.environ.get("PYTHONPATH", "none")}
    target = "results/convergence/square/cr/level-0.parquet"
    run([*SNAKEMAKE, target, "--cores", 1], cwd=tmp_path, env=env)
    logs = list((tmp_path / "results" / "logs").rglob("*.log"))
    assert len(logs) == 2
    for log in logs:
        imported = re.findall(r"\| +(\S+)$", log.read_text(), re.M)
        assert "osmostudy.runtime.warm" in imported and "numpy" not in imported


@pytest.mark.parametrize("killed", ["the command", "the job", "the workflow"])
def test_nothing_outlives_a_kill(warm, tmp_path, killed):
    with subprocess.Popen(solve(400), cwd=tmp_path) as command:
        [job] = soon(lambda: jobs_of(warm))
        others = psutil.Process(warm.pid).children()
        {"the command": command.kill, "the job": job.kill, "the workflow": warm.stdin.close}[
            killed
        ]()
        assert command.wait(60) in (-signal.SIGKILL, 128 + signal.SIGKILL)
    soon(lambda: have_ended([job]))
    warm.stdin.close()
    soon(lambda: have_ended(others) and not os.path.exists(os.environ[VARIABLE]))  # noqa: PTH110
    assert not (tmp_path / "out.parquet").exists()


def test_a_step_runs_by_itself_once_the_warm_processes_are_gone(tmp_path):
    run([*STEP, "mesh", "square", 2, "--out", tmp_path / "a.msh"], env={VARIABLE: str(tmp_path)})
    assert (tmp_path / "a.msh").exists()
