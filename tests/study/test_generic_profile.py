"""The generic profile, with mock schedulers that run each job here and forget it when it ends."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

from helpers import ROOT, SNAKEMAKE, run

# A job's id is that of its process group. The file `reply` overrides what a query says.
SUBMIT = """for script; do :; done
setsid sh -c 'sh "$0"; rm "queue/$$"' "$script" >>jobs.log 2>&1 </dev/null &
touch "queue/$!"
echo "Your site's banner"
printf '{submitted}\\n' $!"""
QUERY = """for id; do :; done
echo "$id" >>queries
if [ -e reply ]; then cat reply; exit 1; fi
if [ -e "queue/${{id%.*}}" ]; then echo '{running}'; else echo "{forgotten}" >&2; exit 1; fi"""
CANCEL = 'for id; do rm "queue/${id%.*}" && kill -9 "-${id%.*}"; done'
SCHEDULERS = {
    "pbs": {
        "qsub": SUBMIT.format(submitted="%s.server"),
        "qstat": QUERY.format(running="7 job me 0 R workq", forgotten="qstat: Unknown Job Id $id"),
        "qdel": CANCEL,
    },
    "sge": {
        "qsub": SUBMIT.format(submitted="%s"),
        "qstat": QUERY.format(running="job_number: 7", forgotten="Following jobs do not exist:"),
        "qdel": CANCEL,
    },
    "lsf": {
        "bsub": SUBMIT.format(submitted="Job <%s> is submitted to default queue <normal>."),
        "bjobs": QUERY.format(running="RUN", forgotten="Job <$id> is not found"),
        "bkill": CANCEL,
    },
}
# The first attempt hangs, and a later one succeeds.
SNAKEFILE = """
rule work:
    output: "done"
    resources: ranks=1, mem_mb=100, runtime=1
    shell: "if [ -e started ]; then touch done; else touch started; sleep 100; fi"
"""
PROFILE = "profiles/cluster-generic"
STUDY = [*SNAKEMAKE, "--profile", PROFILE, "--seconds-between-status-checks", "1"]


@pytest.fixture(params=SCHEDULERS)
def scheduler(request, tmp_path, monkeypatch):
    # Like `osmostudy init`, this does not keep the files' modes.
    shutil.copytree(ROOT / PROFILE, tmp_path / PROFILE, copy_function=shutil.copyfile)
    monkeypatch.chdir(tmp_path)
    Path("Snakefile").write_text(SNAKEFILE)
    for folder in ("bin", "queue"):
        Path(folder).mkdir()
    for name, text in SCHEDULERS[request.param].items():
        Path("bin", name).write_text(f"#!/bin/sh\n{text}\n")
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setenv("OSMOSTUDY_SCHEDULER", request.param)
    monkeypatch.setenv("OSMOSTUDY_POLL_SECONDS", "0")
    yield request.param
    kill_jobs()


def queue():
    return list(Path("queue").iterdir())


def kill_jobs():
    for job in queue():
        with suppress(ProcessLookupError):
            os.killpg(int(job.name), signal.SIGKILL)
        job.unlink(missing_ok=True)


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def submit(command):
    template = Path(PROFILE, "jobscript.sh").read_text()
    Path("job.sh").write_text(template.format(properties={}, exec_job=f"sleep 0.1; {command}"))
    [job] = run(["sh", f"{PROFILE}/submit", 1, 100, 1, "work", "job.sh"]).splitlines()
    return job


def states(job, count):
    """What the next checks print. Each waits for its query, which holds the pipe of errors."""
    command = ["sh", f"{PROFILE}/status", job]
    checks = (subprocess.run(command, capture_output=True, check=True) for _ in range(count))
    return [check.stdout.decode().strip() for check in checks]


def test_submit_prints_only_the_id(scheduler):
    job = submit("sleep 100")
    assert job == queue()[0].name + (".server" if scheduler == "pbs" else "")


@pytest.mark.parametrize(("status", "state"), [(0, "success"), (1, "failed")])
def test_a_job_that_the_scheduler_forgot_keeps_its_outcome(scheduler, status, state):
    job = submit(f"exit {status}")
    wait_until(lambda: not queue())
    assert states(job, 3) == [state] * 3


def test_a_killed_job_fails(scheduler):
    job = submit("sleep 100")
    assert states(job, 4) == ["running"] * 4
    kill_jobs()
    assert states(job, 3) == ["running", "running", "failed"]


@pytest.mark.parametrize(
    ("scheduler", "reply"),
    [
        ("pbs", "qstat: 7.server Job has finished, use -x or -H to obtain historical job"),
        ("pbs", "7.server  job  me  00:00:01 C batch  "),
        ("sge", "error reason    1:  can't chdir to /missing: No such file or directory"),
        ("lsf", "EXIT"),
    ],
    indirect=["scheduler"],
)
def test_a_dead_job_that_the_scheduler_still_lists_fails(scheduler, reply):
    job = submit("sleep 100")
    Path("reply").write_text(reply)
    states(job, 1)
    if scheduler == "sge":
        assert not queue()
        Path("reply").unlink()
    assert states(job, 3)[-1] == "failed"


def test_an_unreachable_scheduler_fails_no_job(scheduler):
    job = submit("sleep 100")
    for reply in ("cannot connect to server", "", "qstat: not found"):
        Path("reply").write_text(reply)
        assert states(job, 4) == ["running"] * 4


def test_an_exit_status_may_appear_after_the_job_has_left_the_queue(scheduler, monkeypatch):
    job = submit("sleep 100")
    kill_jobs()
    monkeypatch.setenv("OSMOSTUDY_POLL_SECONDS", "60")
    assert states(job, 5) == ["running"] * 5 and Path("queries").read_text() == f"{job}\n"
    Path(".snakemake/cluster-jobs", job, "exit").write_text("0\n")
    assert states(job, 1) == ["success"]


@pytest.mark.parametrize("scheduler", ["sge"], indirect=True)
def test_an_id_that_is_used_again_does_not_inherit_an_outcome(scheduler):
    Path("bin/qsub").write_text("#!/bin/sh\necho 7")
    Path(".snakemake/cluster-jobs", submit(":"), "exit").write_text("0\n")
    assert states(submit(":"), 1) == ["running"]


def start_study():
    """Start Snakemake, and return once its job hangs."""
    with Path("study.log").open("w") as log:
        study = subprocess.Popen(["env", "--default-signal", *STUDY], stdout=log, stderr=log)
    wait_until(lambda: Path("started").exists() or study.poll() is not None)
    assert study.poll() is None, Path("study.log").read_text()
    return study


@pytest.mark.slow
def test_snakemake_tries_a_killed_job_again(scheduler):
    study = start_study()
    kill_jobs()
    assert study.wait(90) == 0 and Path("done").exists()
    assert "left the queue without finishing" in Path("study.log").read_text()


@pytest.mark.slow
def test_an_interrupt_cancels_the_jobs_and_the_next_run_finishes(scheduler):
    study = start_study()
    # Snakemake cannot cancel during a round of checks, so the signal comes between two.
    asked = Path("queries").read_text() if Path("queries").exists() else ""
    wait_until(lambda: Path("queries").exists() and Path("queries").read_text() != asked)
    time.sleep(0.2)
    study.send_signal(signal.SIGINT)
    assert study.wait(90) != 0 and not queue()
    run(STUDY, timeout=90)
    assert Path("done").exists()
