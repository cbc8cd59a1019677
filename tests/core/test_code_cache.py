"""The cache of compiled code: its key, its modes, its damage, and the compiler's failures."""

import os
import stat

import pytest

from helpers import OSMOSTUDY, run
from osmostudy.errors import OsmostudyError
from osmostudy.runtime import code_cache


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setenv("OSMOSTUDY_CACHE", str(tmp_path / "cache"))
    (path := tmp_path / "answer.c").write_text("int answer(void) { return 6 * 7; }")
    return path


def build(source):
    """As a new process would, which has checked nothing yet."""
    code_cache._checked.clear()
    return code_cache.built("answer", lambda draft: code_cache.run_compiler(source, draft))


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda library: library.write_bytes(library.read_bytes()[:2000]),
        lambda library: library.write_bytes(b""),
        lambda library: library.write_bytes(library.read_bytes().replace(b"answer", b"absent")),
        lambda library: library.unlink(),
    ],
    ids=["cut", "empty", "changed", "deleted"],
)
def test_damaged_code_is_compiled_again(source, damage, caplog):
    [library] = build(source).glob("*.so")
    made = library.stat().st_mtime_ns
    assert build(source) == library.parent and library.stat().st_mtime_ns == made
    assert not caplog.text
    damage(library)
    assert code_cache.load_library(build(source)).answer() == 42
    assert "is damaged" in caplog.text


@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o755), (0o002, 0o775), (0o077, 0o700)])
def test_its_folders_follow_the_umask(source, umask, mode):
    before = os.umask(umask)
    try:
        assert stat.S_IMODE(build(source).stat().st_mode) == mode
    finally:
        os.umask(before)


def test_each_compiler_and_version_has_its_own_folder(source, tmp_path, monkeypatch):
    folders = set()
    for name, version in [("cc", 12), ("cc", 13), ("other", 13)]:
        code_cache._tool_chain.cache_clear()
        monkeypatch.setenv("CC", script(tmp_path / name, f"echo version {version}"))
        folders.add(code_cache.cache_folder())
    assert len(folders) == 3


def test_a_failing_compilers_own_words_are_shown(source, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", script(tmp_path / "cc", "echo 'no licence left' >&2; exit 3"))
    with pytest.raises(OsmostudyError, match=r"(?s)status 3.*no licence left"):
        build(source)


@pytest.mark.slow
def test_doctor_tries_the_compiler_and_slepc(tmp_path):
    (tmp_path / "slepc4py.py").write_text("raise ImportError('hidden')")
    env = {"CC": script(tmp_path / "cc", "exit 1"), "PYTHONPATH": str(tmp_path)}
    lines = run([*OSMOSTUDY, "doctor"], env=env, status=1).splitlines()
    assert [line.split()[1] for line in lines if line.startswith("MISSING")] == ["C", "SLEPc"]
