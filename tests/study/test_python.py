"""The public functions: files or mappings in, pandas out, an InputError for a wrong argument."""

import inspect
import re
import shutil
import textwrap

import numpy as np
import pandas as pd
import pytest

import osmostudy
from frozen import RELEASES
from helpers import ERRORS, ROOT, errors_of, solved
from osmostudy.inputs.text import read_yaml
from osmostudy.meshing.msh import write_msh
from osmostudy.problem.definition.unit_box import unit_box

VESSEL = ROOT / "config/vessels/seawater.yaml"
NAMES = [name for name in osmostudy.__all__ if name != "__version__"]


def test_verify_gives_the_studys_record_from_divisions_or_from_a_mesh(tmp_path):
    write_msh(unit_box(2, 5), tmp_path / "square.msh")
    for where in (
        {"domain": "square", "divisions": np.int64(5)},
        {"mesh": tmp_path / "square.msh"},
    ):
        record = osmostudy.verify(scheme="cr", out=tmp_path / "record.parquet", **where)
        assert list(record[ERRORS]) == pytest.approx(errors_of(solved("square", "cr", 5)), rel=1e-9)
        pd.testing.assert_series_equal(osmostudy.read_results(tmp_path / "record.parquet"), record)
    assert f"{record['error_u']:.2e}" in record._repr_html_()


def test_a_scheme_and_a_problem_may_be_mappings():
    scheme = {"base": "th-p1-sym", "velocity": "P3", "pressure": "P2", "salt": "P3"}
    problem = {"u": ("y^3", "x^3"), "p": "x*y", "theta": "x^2 + y"}
    record = osmostudy.verify(
        scheme=scheme | {"multiplier": "DG2", "alpha0": 0.01}, problem=problem, divisions=2
    )
    assert record[["error_u", "error_p", "error_theta"]].max() < 1e-8


def test_several_divisions_give_a_table_with_rates():
    table = osmostudy.verify("bdm-k0", divisions=(8, 16))
    assert list(table["divisions"]) == [8, 16]
    assert table["rate_u"][1] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scheme": 3}, "scheme: expected a name"),
        ({"scheme": "bdm-kl"}, "did you mean"),
        ({"scheme": {"bse": "cr"}}, "did you mean 'base'"),
        ({"scheme": {"penalty": 3}}, "give a base"),
        ({"scheme": {"base": "cr", "velocity": "Q2"}}, "velocity: should be 'BDM1'"),
        ({"domain": "disc"}, "domain"),
        ({"domain": ""}, "domain"),
        *(({"divisions": n}, "divisions") for n in (None, 0, 2.5, True, [], "many", range(10**9))),
        ({"config": 3}, "config: expected a path"),
        ({"divisions": None, "mesh": 3}, "mesh: expected a path"),
        ({"divisions": None, "mesh": "absent.msh"}, "absent.msh"),
        ({"problem": 3}, "problem: expected a path"),
        ({"problem": {"u": ["x", "y"], "p": 0, "theta": 0}}, "not divergence-free"),
        ({"changes": ["viscosity"]}, "changes"),
        ({"solver": "fast"}, "solver"),
        ({"out": 3}, "out: expected a path"),
        ({"out": "."}, "is a folder"),
    ],
)
def test_a_wrong_argument_of_verify_is_named(arguments, message):
    with pytest.raises(osmostudy.InputError, match=message):
        osmostudy.verify(**{"scheme": "cr", "divisions": 2} | arguments)


@pytest.mark.parametrize("name", ["simulate", "solve_spacer", "solve_vessel"])
def test_a_wrong_argument_of_a_solve_is_named_and_nothing_is_written(name, tmp_path):
    endless = {}
    endless["fluid"] = endless
    for arguments, message in [
        ({"source": None}, "source: expected a path"),
        ({"source": endless}, "source: holds more"),
        ({"source": {"fluid": object()}}, "fluid"),
        ({"source": "a\0b"}, "source: expected a path"),
        ({"out": None}, "out: expected a path"),
        ({"changes": {1: 2}}, "changes"),
        ({"figures": "no"}, "figures"),
    ]:
        with pytest.raises(osmostudy.InputError, match=message):
            getattr(osmostudy, name)(**{"source": VESSEL, "out": tmp_path / "out"} | arguments)
    assert not list(tmp_path.iterdir())


def test_a_mapping_with_numpys_numbers_is_the_file(tmp_path):
    entries = read_yaml(VESSEL)
    entries["element"]["count"] = np.int64(entries["element"]["count"])
    flows = [
        osmostudy.solve_vessel(source, tmp_path, figures=False).summary["permeate_flow"][0]
        for source in (VESSEL, entries)
    ]
    assert flows[0] == flows[1]


@pytest.mark.parametrize(
    ("name", "header"),
    [("sea-leaf", "mean flux (LMH)"), ("diamond", "G (bar/m)"), ("seawater", "energy (kWh/m³)")],
)
def test_results_show_their_numbers_and_warnings_and_keep_text_as_text(name, header, tmp_path):
    folder = shutil.copytree(RELEASES / "0.2.0/records" / name, tmp_path / "<b>")
    results = osmostudy.read_results(folder)
    assert isinstance(results, osmostudy.Results)
    results.summary["warnings"] = "<script>"
    assert header in repr(results) and "warning: <script>" in repr(results)
    cell = results._repr_html_()
    assert header in cell and "&lt;script&gt;" in cell and "&lt;b&gt;" in cell
    assert "<script>" not in cell


def test_what_is_no_result_is_not_called_damaged(tmp_path):
    pd.DataFrame({"a": [1]}).to_parquet(tmp_path / "other.parquet")
    for path, message in (("other.parquet", "not the record of a solve"), (".", "no such record")):
        with pytest.raises(osmostudy.InputError, match=message):
            osmostudy.read_results(tmp_path / path)


@pytest.mark.parametrize("name", NAMES)
def test_each_public_name_explains_its_arguments_and_has_an_example_that_runs(
    name, tmp_path, monkeypatch
):
    public = getattr(osmostudy, name)
    text, example = inspect.getdoc(public).split("Example:\n")
    if name == "solve":  # which refers to the arguments of verify, and so must have just those
        ours, verifys = (inspect.signature(each).parameters for each in (public, osmostudy.verify))
        assert "arguments are those of `verify`" in text and set(ours) == set(verifys)
    elif inspect.isfunction(public):
        assert re.findall(r"^    (\w+): ", text, re.M) == list(inspect.signature(public).parameters)
    (tmp_path / "config").symlink_to(ROOT / "config")
    if name in ("read_results", "Results"):
        for folder, released in {"vessel": "seawater", "channel": "sea-leaf"}.items():
            (tmp_path / folder).symlink_to(RELEASES / "0.2.0/records" / released)
    monkeypatch.chdir(tmp_path)
    exec(textwrap.dedent(example), {"osmostudy": osmostudy})
