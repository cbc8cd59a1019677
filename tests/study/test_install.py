"""`make install`, with mock tools: whatever goes wrong, a working environment remains."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager

import pytest

from helpers import ROOT, run

# One script plays micromamba, Python and osmostudy. It fails or hangs at the step that is named.
TOOL = """#!/bin/sh
step="${0##*/} $*"
case $step in
*"${FAIL_AT:-never}"*) exit 1 ;;
*"${HANG_AT:-never}"*) touch hanging; exec sleep 60 ;;
"micromamba create"*) mkdir -p .venv/conda/bin && cp "$0" .venv/conda/bin/python ;;
*"-m venv"*) mkdir -p .venv/bin && cp "$0" .venv/bin/python && cp "$0" .venv/bin/osmostudy ;;
esac
"""
STACKS = pytest.mark.parametrize("stack", ["conda", "wheels"])
MAKE = ["make", "install"]


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    for name in ("scripts", "envs"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "scripts/check-system").write_text("")
    (tmp_path / "scripts/find-python").write_text("echo $PWD/tools/mock-python")
    (tmp_path / "tools").mkdir()
    for name in ("micromamba", "mock-python"):
        (tmp_path / "tools" / name).write_text(TOOL)
        (tmp_path / "tools" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'tools'}:{os.defpath}")
    for name in ("STACK", "PYTHON", "MAKEFLAGS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(checkout):
    return sorted(str(path.relative_to(checkout)) for path in checkout.glob(".venv*/**/*"))


def outdated(checkout, stack):
    """Install a stack, make it older than the locks, and return its files."""
    run([*MAKE, f"STACK={stack}"])
    (checkout / ".venv/earlier").touch()
    for mark in checkout.glob(".venv/installed*"):
        os.utime(mark, (1e9, 1e9))
    return contents(checkout)


@contextmanager
def hanging_install(checkout, step):
    env = os.environ | {"HANG_AT": step}
    command = ["env", "--default-signal", *MAKE]
    with subprocess.Popen(command, env=env, start_new_session=True) as make:
        while not (checkout / "hanging").exists():
            assert make.poll() is None
            time.sleep(0.01)
        (checkout / "hanging").unlink()
        yield make.pid
    run(["flock", ".venv.lock", "true"], timeout=30)  # the script may outlive make


@STACKS
@pytest.mark.parametrize("step", ["-m venv", "--require-hashes", "--editable", "osmostudy doctor"])
def test_a_failed_install_leaves_the_earlier_one(checkout, stack, step):
    before = outdated(checkout, stack)
    run(MAKE, env={"FAIL_AT": step}, status=2)
    assert contents(checkout) == before


@STACKS
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_install_leaves_the_earlier_one(checkout, stack, number):
    before = outdated(checkout, stack)
    with hanging_install(checkout, "--editable") as group:
        os.killpg(group, number)
    assert contents(checkout) == before


@STACKS
def test_the_next_install_recovers_from_a_hard_kill(checkout, stack):
    before = outdated(checkout, stack)
    for number in (signal.SIGKILL, signal.SIGKILL, signal.SIGINT):
        with hanging_install(checkout, "--editable") as group:
            os.killpg(group, number)
    assert contents(checkout) == before


def test_a_second_install_leaves_a_running_one_alone(checkout):
    outdated(checkout, "conda")
    with hanging_install(checkout, "--editable") as group:
        during = contents(checkout)
        assert "Another install" in run(MAKE, status=2) and contents(checkout) == during
        os.killpg(group, signal.SIGINT)


@STACKS
def test_a_new_install_replaces_the_earlier_one_on_the_same_stack(checkout, stack):
    before = outdated(checkout, stack)
    run(MAKE)
    assert contents(checkout) == [name for name in before if name != ".venv/earlier"]


def test_only_stack_changes_from_conda_to_the_wheels(checkout):
    before = outdated(checkout, "conda")
    run([*MAKE, "PYTHON=python3"], env={"FAIL_AT": "micromamba create"}, status=2)
    assert contents(checkout) == before
    run([*MAKE, "STACK=wheels"])
    assert [mark.name for mark in checkout.glob(".venv*/installed-*")] == ["installed-wheels"]


def test_a_first_install_turns_to_the_wheels_if_conda_fails(checkout):
    run(MAKE, env={"FAIL_AT": "micromamba create"})
    assert (checkout / ".venv/installed-wheels").exists()
    assert not (checkout / ".venv/conda.txt").exists()


def test_an_interrupted_first_install_does_not_turn_to_the_wheels(checkout):
    with hanging_install(checkout, "micromamba create") as group:
        os.killpg(group, signal.SIGINT)
    assert not list(checkout.glob(".venv/installed*"))
