"""Kills, full disks and damaged files."""

import os
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from mpi4py import MPI

import osmostudy
from helpers import (
    CASES,
    ERRORS,
    OSMOSTUDY,
    SNAKEMAKE,
    contents,
    errors_of,
    mpi,
    record,
    run,
    solved,
    verify_command,
)
from osmostudy.discretisation.domain import Domain
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.size import velocity_nonzeros
from osmostudy.inputs.solver import SolverSettings
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.records import CONVERGENCE
from osmostudy.problem.resources import check_indices, expected_cells
from osmostudy.records import parquet
from osmostudy.runtime import machine
from osmostudy.runtime.code_cache import cache_folder
from osmostudy.runtime.compilation import compile_expression


def start(command, env=None, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(command, env={**os.environ, **(env or {})}, **quiet, **options)


def kill_when(process, condition):
    """SIGKILL a process and its descendants as soon as the condition holds."""
    deadline = time.monotonic() + 300
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline, "the moment never came"
        time.sleep(0.01)
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    for member in family:
        if member.is_running():
            member.kill()
    assert process.wait() == -signal.SIGKILL


def with_sabotage(code, arguments):
    """The command line, after `code` has planted a fault."""
    script = f"import os, osmostudy.runtime.stack\n{code}\nfrom osmostudy.cli import main; main()"
    return [sys.executable, "-c", script, *arguments[len(OSMOSTUDY) :]]


@pytest.mark.slow
def test_jobs_share_a_cold_cache_after_one_was_killed_while_compiling(tmp_path):
    cache = tmp_path / "kalter Speicher ä"
    env = {"OSMOSTUDY_CACHE": str(cache)}
    outs = [tmp_path / f"{name}.parquet" for name in "ab"]
    victim = start(verify_command("square", "cr", 3, outs[0]), env)
    kill_when(victim, lambda: any(cache.glob("*/*.draft*/*.c")))
    assert any(cache.glob("*/*.draft*"))
    jobs = [start(verify_command("square", "cr", 3, out), env) for out in outs]
    assert [job.wait(300) for job in jobs] == [0, 0]
    assert not any(cache.glob("*/*.draft*"))
    for out in outs:
        assert errors_of(record(out)) == pytest.approx(errors_of(solved("square", "cr", 3)), 1e-10)


@pytest.mark.slow
def test_a_workflow_killed_in_a_solve_finishes_without_redoing_anything(tmp_path):
    run([*OSMOSTUDY, "init", tmp_path])
    (tmp_path / "config/config.yaml").write_text("convergence: {square: {bdm-k0: [4, 60]}}")
    snakemake, folder = [*SNAKEMAKE, "--cores", "1"], "results/convergence/square/bdm-k0"
    log = tmp_path / "results/logs/convergence/square_bdm-k0.log"
    target = "results/tables/convergence.parquet"
    victim = start([*snakemake, target], cwd=tmp_path)
    kill_when(victim, lambda: log.exists() and log.read_text().count("Newton 0") == 2)
    finished = (tmp_path / folder / "level-0.parquet").read_bytes()
    assert not (tmp_path / folder / "level-1.parquet").exists()

    run([*snakemake, "--unlock"], cwd=tmp_path)
    run([*snakemake, target], cwd=tmp_path)
    assert (tmp_path / folder / "level-0.parquet").read_bytes() == finished
    errors = pd.read_parquet(tmp_path / target)[ERRORS].iloc[1]
    assert list(errors) == pytest.approx(errors_of(solved("square", "bdm-k0", 60)), rel=1e-10)


def test_a_kill_in_mid_write_leaves_the_earlier_record(tmp_path):
    command = verify_command("square", "cr", 3, tmp_path / "out.parquet")
    run(command)
    earlier = (tmp_path / "out.parquet").read_bytes()
    die = """
from osmostudy.records import parquet
parquet.write = lambda _, path: (path.write_bytes(b"PAR1"), os.kill(os.getpid(), 9))"""
    run(with_sabotage(die, command), status=-signal.SIGKILL)
    assert (tmp_path / "out.parquet").read_bytes() == earlier
    run(command)
    assert set(contents(tmp_path)) == {"out.parquet", ".osmostudy/out.parquet.json"}
    assert record(tmp_path / "out.parquet")["status"] == "converged"


def test_a_write_that_the_disk_refuses_is_a_plain_error_and_loses_nothing(tmp_path):
    """A limit on file size stands in for a full disk: writes fail half-way in the same manner."""
    case = CASES / "single-membrane.yaml"
    command = [*OSMOSTUDY, "simulate", case, "--out", tmp_path, "--no-figures"]
    run(command)
    before = contents(tmp_path)
    # MPI starts first, since its shared memory may be a file too.
    limit = f"""
import resource
from mpi4py import MPI
resource.setrlimit({resource.RLIMIT_FSIZE}, (20000, 20000))"""
    output = run(with_sabotage(limit, command), status=1)
    assert "cannot be written" in output and "Traceback" not in output
    assert contents(tmp_path) == before


def test_an_unwritable_folder_is_refused_before_the_solve(tmp_path):
    (tmp_path / "file").touch()
    output = run(verify_command("square", "cr", 3, tmp_path / "file" / "out.parquet"), status=2)
    assert "cannot write there" in output and "Newton" not in output


@pytest.mark.parametrize("nonlinear", ["newton", "picard"])
def test_a_failure_on_one_rank_ends_them_all(tmp_path, nonlinear):
    """The fault comes in a later step, when there are factors to free."""
    fail = """
from mpi4py import MPI
from osmostudy.solvers.system import System
if MPI.COMM_WORLD.rank == 1:
    update, lives = System.update_jacobian, [0, 1, 1]
    System.update_jacobian = lambda *given, **how: 1 / lives.pop() and update(*given, **how)"""
    command = with_sabotage(fail, verify_command("square", "cr", 3, tmp_path / "out.parquet"))
    output = run([*mpi(2), *command, "--nonlinear", nonlinear], status=1, timeout=150)
    assert "ZeroDivisionError" in output
    assert not (tmp_path / "out.parquet").exists()


def flip_a_bit_of_the_error(content):
    """In the data, which Parquet stores before the same number in its statistics."""
    error = pd.Series([solved("square", "cr", 3)["error_u"]]).to_numpy().tobytes()
    return content.replace(error, bytes([error[0] ^ 1]) + error[1:], 1)


@pytest.mark.parametrize("damage", [lambda b: b[:-100], lambda b: b"", flip_a_bit_of_the_error])
def test_a_damaged_record_is_named(tmp_path, damage):
    path = tmp_path / "level-0.parquet"
    parquet.write(parquet.one_row(solved("square", "cr", 3), CONVERGENCE), path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(osmostudy.InputError, match=r"level-0.parquet: the record is damaged"):
        parquet.read([path], CONVERGENCE)


def test_a_record_from_a_later_format_is_refused(tmp_path):
    pd.DataFrame({"format_version": [99]}).to_parquet(tmp_path / "summary.parquet")
    with pytest.raises(osmostudy.InputError, match="upgrade osmostudy"):
        osmostudy.read_results(tmp_path)


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "Snakefile").write_text("mine")
    assert "exists already" in run([*OSMOSTUDY, "init", tmp_path], status=2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_doctor_names_what_is_missing():
    output = run([*OSMOSTUDY, "doctor"], env={"CC": "absent-compiler"}, status=1)
    assert [line.split()[0] for line in output.splitlines()] == ["ok", "MISSING", *["ok"] * 5]
    assert output.split()[1:3] in (["stack", "conda:"], ["stack", "wheels:"], ["stack", "site:"])
    assert "build-essential" in output


def test_a_failing_compiler_is_a_plain_error(tmp_path):
    env = {"CC": "false", "OSMOSTUDY_CACHE": str(tmp_path)}
    output = run(verify_command("square", "cr", 2, tmp_path / "out.parquet"), env=env, status=1)
    assert "could not be compiled" in output and "Traceback" not in output


def test_every_expression_is_compiled_under_the_lock(tmp_path, monkeypatch):
    """One that FFCx compiled by itself could be left half-made by a kill, and block for good."""
    monkeypatch.setenv("OSMOSTUDY_CACHE", str(tmp_path))
    domain = Domain(unit_box(2, 1), MPI.COMM_SELF)
    compile_expression(domain.constant(2.0), np.zeros((1, 2)))
    assert len(list(tmp_path.glob("*/*/*.so"))) == 1


def test_a_home_without_room_for_the_cache(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.delenv("OSMOSTUDY_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert cache_folder().parent.is_dir() and "OSMOSTUDY_CACHE" in caplog.text
    monkeypatch.setenv("OSMOSTUDY_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.raises(osmostudy.InputError, match="set OSMOSTUDY_CACHE"):
        cache_folder()


@pytest.mark.parametrize(
    ("line", "folder", "files"),
    [
        ("0::/slurm/job/step", "slurm/job", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/slurm/job/step",
            "memory/slurm",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_a_schedulers_memory_limit_is_seen(tmp_path, monkeypatch, line, folder, files):
    (tmp_path / "cgroup").write_text(f"1:cpu:/elsewhere\n{line}\n")
    group = tmp_path / folder
    group.mkdir(parents=True)
    (group / files[0]).write_text(f"{100 * 2**20}\n")
    (group / files[1]).write_text(f"{70 * 2**20}\n")
    (group / "memory.stat").write_text(f"anon 5\n{files[2]} {10 * 2**20}\n")
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    assert (machine.memory_megabytes(), machine.available_megabytes()) == (90, 40)


def test_too_many_entries_for_one_rank_are_refused_at_once(tmp_path):
    command = verify_command("cube", "bdm-k1", 64, tmp_path / "out")
    output = run([*command, "--solver", "direct"], status=2, timeout=60)
    assert "32-bit" in output and "at least 2 ranks" in output
    cells = len(unit_box(3, 4).cells)
    predicted = velocity_nonzeros(CATALOGUE["bdm-k0"], cells, 3)
    assert predicted == pytest.approx(solved("cube", "bdm-k0", 4)["nonzeros"], rel=0.3)


def test_multigrid_is_not_refused_for_a_matrix_that_it_never_assembles():
    job = ProblemJob(domain="cube", scheme=CATALOGUE["bdm-k2"], divisions=36)
    check_indices(job, expected_cells(job), 1, "study")
    factorised = job.model_copy(update={"solver": SolverSettings(linear="direct")})
    with pytest.raises(osmostudy.InputError, match="32-bit"):
        check_indices(factorised, expected_cells(job), 1, "study")
