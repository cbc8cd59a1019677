"""A term's file is run in surroundings of its own, and each file that it reads is noted."""

import importlib
import json
import os
import sys
from pathlib import Path

import pandas as pd
import pytest

import osmostudy
from osmostudy.inputs.files import file_hash
from osmostudy.inputs.terms.user_code import UserCode, path_of


@pytest.fixture(autouse=True)
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)

    def files(texts):
        for path, text in ((Path(name), text) for name, text in texts.items()):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
            os.utime(path, (1e9, 1e9))  # so that cached bytecode looks current

    return files


def test_what_is_imported_or_opened_is_noted_and_nothing_else(write):
    source = """
import colorsys, importlib, pathlib, numpy, scipy.special
from package import A
B = importlib.import_module("space." + "b").B
C = numpy.loadtxt(pathlib.Path(__file__).with_name("c.txt"))
D = open("d.txt").read()
try:
    open("optional.txt")
except OSError:
    pass
open("log.txt", "w").write("mine")
open("log.txt").read()
if False:
    import unused
def later():
    import lazy
"""
    read = {"lab/package/__init__.py": "from .a import A", "lab/package/a.py": "A = 1"}
    read |= {"lab/space/b.py": "B = 2", "lab/c.txt": "3", "d.txt": "4", "lab/lazy.py": ""}
    write({"lab/terms.py": source, "lab/unused.py": "", **read})
    code = UserCode(file := Path("lab/terms.py"))
    later = code.names["later"]
    with code.running():
        later()
    noted = {path_of(name, file).as_posix(): checksum for name, checksum in code.opened.items()}
    assert noted.pop("optional.txt") == ""
    assert {n: c for n, c in noted.items() if c} == {name: file_hash(Path(name)) for name in read}


@pytest.mark.parametrize(
    ("source", "change"),
    [
        ("Path('new.txt').exists()", lambda: Path("new.txt").touch()),
        ("os.path.isfile('new.txt')", lambda: Path("new.txt").touch()),
        ("try: import new\nexcept ImportError: pass", lambda: Path("new.py").touch()),
        ("import old", lambda: Path("old").mkdir() or Path("old/__init__.py").touch()),
        ("Path('link').resolve().read_text()", lambda: Path("other link").replace("link")),
        ("pd.read_parquet('t.parquet')", lambda: pd.DataFrame({"w": [9]}).to_parquet("t.parquet")),
        ("open('.data/k').close()", lambda: Path(".data/k").write_text("9")),
        ("open('log', 'a+').write('x')", None),
        ("pd.DataFrame({'w': [random.random()]}).to_parquet('t.parquet')", None),
    ],
)
def test_what_could_change_a_result_is_noted_and_its_own_output_is_not(source, change, write):
    imports = "import os, random, pandas as pd\nfrom pathlib import Path\n"
    write({"terms.py": imports + source, "old.py": "", ".data/k": "1", "log": "earlier"})
    Path("link").symlink_to("old.py")
    Path("other link").symlink_to("log")
    pd.DataFrame({"w": [1]}).to_parquet("t.parquet")
    code = UserCode(file := Path("terms.py"))
    assert "pd" in code.names

    def is_current():
        return all(file_hash(path_of(name, file)) == read for name, read in code.opened.items())

    assert is_current()
    if change:
        change()
        assert not is_current()


def test_a_file_has_its_own_modules_and_its_own_working_directory(write, tmp_path, monkeypatch):
    source = "import os, helper\nos.chdir(os.path.dirname(__file__))\nhere = os.getcwd"
    write({f"{n}/terms.py": source for n in "ab"} | {f"{n}/helper.py": f"N = '{n}'" for n in "abc"})
    monkeypatch.syspath_prepend(tmp_path / "c")
    notebooks = importlib.import_module("helper")
    for name in "ab":
        code = UserCode(Path(name, "terms.py"))
        assert name == code.names["helper"].N and Path.cwd() == tmp_path
        with code.running():
            assert code.names["here"]() == str(tmp_path / name)
    assert sys.modules.pop("helper") is notebooks


def test_a_notebook_sees_an_edit_of_a_helper_of_the_same_size_and_date(write):
    term = "from ufl import div\nimport weights\ndef t(f): return weights.W*div(f.u)*div(f.v)*f.dx"
    write({"terms.py": term, "c.yaml": "schemes: {mine: {base: th-p0, terms: [terms.py:t]}}"})
    rows = []
    for weight in (1, 9, 1):
        write({"weights.py": f"W = {weight}"})
        rows.append(osmostudy.verify("mine", divisions=2, config="c.yaml"))
    for column in ("error_u", "job_hash"):
        assert rows[0][column] == rows[2][column] != rows[1][column]
    assert json.loads(rows[0]["term_files"])[0]["weights.py"] == file_hash(Path("weights.py"))
