"""What jobs ask of a site's scheduler and of its MPI, with stand-ins for both."""

import os
import re
import shlex
import signal
import subprocess
import sys
import time

import pytest

from helpers import OSMOSTUDY, ROOT, SNAKEMAKE, record, run, verify_command

SLURM_COMMANDS = ["squeue", "sacct", "sacctmgr", "scancel", "sshare", "srun", "sinfo", "scontrol"]


def stand_ins(folder, **scripts):
    """The PATH on which they come first."""
    (folder / "bin").mkdir()
    for name, text in scripts.items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / "bin" / name).chmod(0o755)
    return f"{folder / 'bin'}:{os.path.dirname(sys.executable)}:{os.environ['PATH']}"  # noqa: PTH120


def first_request(folder, config, mesh, target):
    """The flags that sbatch gets, at a site with names that Python would misread."""
    run([*OSMOSTUDY, "init", folder])
    (folder / "config/config.yaml").write_text(config)
    with (folder / "profiles/slurm/config.yaml").open("a") as profile:
        profile.write(
            "default-resources:\n  slurm_partition: all\n  slurm_extra: \"'--exclude=node7'\"\n"
        )
    run([*SNAKEMAKE, "--cores", "1", f"results/meshes/{mesh}.msh"], cwd=folder)
    sbatch = 'echo "${*%%--wrap*}" >draft; mv draft request; exit 1'
    path = stand_ins(folder, sbatch=sbatch, **dict.fromkeys(SLURM_COMMANDS, ""))
    command = [*SNAKEMAKE, target, "--profile", "profiles/slurm", "--retries", "0"]
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "start_new_session": True}
    with subprocess.Popen(command, **options) as workflow:
        deadline = time.monotonic() + 120
        while not (folder / "request").exists() and time.monotonic() < deadline:
            time.sleep(0.2)
        os.killpg(workflow.pid, signal.SIGKILL)
    return (folder / "request").read_text()


@pytest.mark.slow
def test_a_timed_job_keeps_the_sites_flags_and_names(tmp_path):
    config = "benchmark: {divisions: 2, schemes: [bdm-k0]}"
    request = first_request(tmp_path, config, "cube-2", "benchmark")
    assert "--exclude=node7" in request and "--exclusive" in request and "-p all" in request


@pytest.mark.slow
def test_several_ranks_share_a_node_and_can_ask_for_memory_by_core(tmp_path):
    config = (
        "convergence: {square: {cr: [2]}}\n"
        "resources: {large_unknowns: 1, large_ranks: 4, large_mem_mb: 6000, memory_per_cpu: true}"
    )
    target = "results/convergence/square/cr/level-0.parquet"
    request = first_request(tmp_path, config, "square-2", target)
    assert re.search("--nodes[= ]1 ", request) and re.search("--ntasks[= ]4 ", request)
    assert re.search("--mem-per-cpu[= ]1500 ", request) and not re.search("--mem[= ]", request)


def test_grid_engines_resources_take_a_sites_names(tmp_path):
    env = {
        "PATH": stand_ins(tmp_path, qsub='echo "$@" >&2; echo 7'),
        "OSMOSTUDY_SCHEDULER": "sge",
        "OSMOSTUDY_SGE_MEMORY": "h_vmem",
        "OSMOSTUDY_SGE_EXCLUSIVE": "",
        "OSMOSTUDY_SGE_PE": "threads",
        "OSMOSTUDY_SUBMIT_FLAGS": "-q short",
    }
    submit = ["sh", ROOT / "profiles/cluster-generic/submit", 4, 6000, 90, "timed_solve", "job.sh"]
    request = run(submit, env=env, cwd=tmp_path)
    assert "-q short" in request and "-pe threads 4" in request and "h_vmem=1500M" in request
    assert "exclusive" not in request and "m_mem_free" not in request


@pytest.mark.slow
def test_a_launcher_that_starts_lone_ranks_stops_the_job(tmp_path):
    (tmp_path / "launch").write_text('shift 2; "$@" && "$@"')
    launcher = shlex.join(["sh", str(tmp_path / "launch")])
    (tmp_path / "study.yaml").write_text(
        "convergence: {square: {cr: [2]}}\n"
        f"resources: {{large_unknowns: 1, large_ranks: 2, launcher: {launcher}}}"
    )
    target = "results/convergence/square/cr/level-0.parquet"
    options = ["-s", ROOT / "Snakefile", "--configfile", "study.yaml", "--cores", "2"]
    run([*SNAKEMAKE, target, *options], cwd=tmp_path, status=1)
    logs = "".join(path.read_text() for path in tmp_path.glob("results/**/*.log"))
    assert "resources.launcher" in logs and not (tmp_path / target).exists()


def test_what_the_environment_asks_in_vain_is_in_the_record(tmp_path):
    env = {"PETSC_OPTIONS": "-snes_max_it 1", "OMPI_COMM_WORLD_SIZE": "4"}
    run(verify_command("square", "cr", 2, tmp_path / "out.parquet"), env=env)
    found = record(tmp_path / "out.parquet")
    assert found["newton_iterations"] > 1 and "-snes_max_it are not read" in found["warnings"]
    assert "started 4 processes, but each solves alone" in found["warnings"]
