"""Comparing two folders of results."""

import json
import re
import shutil

import pandas as pd
import pytest

import osmostudy
from helpers import OSMOSTUDY, ROOT, mpi, record, run
from osmostudy.study.comparison.folders import compare


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    osmostudy.verify("cr", divisions=[2, 3], out=folder / "cr.parquet")
    osmostudy.solve_vessel(ROOT / "config/vessels/seawater.yaml", folder / "vessel", figures=False)
    return folder


def changed(solved, tmp_path, file="cr.parquet", **columns):
    copy = shutil.copytree(solved, tmp_path / "copy")
    pd.read_parquet(copy / file).assign(**columns).to_parquet(copy / file)
    return copy


def test_times_provenance_and_rounding_do_not_count(solved, tmp_path):
    copy = changed(solved, tmp_path, total_s=99.0, host="x", stack="site", divergence=1e-13)
    output = run([*OSMOSTUDY, "compare", solved, copy])
    assert "The results agree" in output and re.search(r"stack .* site", output)


def test_what_differs_is_listed_by_size(solved, tmp_path):
    copy = changed(
        solved,
        tmp_path,
        error_u=lambda t: t["error_u"] * [1, 1.001],
        error_p=lambda t: t["error_p"] * 1.1,
    )
    found = compare(solved, copy)
    assert [d.column for d in found.beyond] == ["error_p", "error_u"]
    assert (
        found.beyond[1].size == pytest.approx(1e-3, rel=0.01)
        and found.beyond[1].where == "square, cr, 3"
    )
    assert "error_p" in run([*OSMOSTUDY, "compare", solved, copy], status=1)
    assert compare(solved, copy, rtol=0.1).agrees


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("cr.parquet", {"error_theta": None}),
        ("cr.parquet", {"status": "singular matrix"}),
        ("cr.parquet", {"scheme": "cr2"}),
        ("cr.parquet", {"dofs": lambda t: t["dofs"] + 1}),
        ("cr.parquet", {"divergence": 1e-6}),
        ("cr.parquet", {"more": 1.0}),
        ("vessel/summary.parquet", {"salt_permeability": lambda t: t["salt_permeability"] * 1.01}),
        ("vessel/profile.parquet", {"permeate_velocity": lambda t: t["permeate_velocity"] * 1.01}),
    ],
)
def test_no_kind_of_change_passes(solved, tmp_path, file, columns):
    assert not compare(solved, changed(solved, tmp_path, file, **columns)).agrees


def test_what_is_missing_is_named_and_nothing_is_not_agreement(solved, tmp_path):
    copy = changed(solved, tmp_path)
    (copy / "vessel/stages.parquet").unlink()
    assert compare(solved, copy).missing == [f"vessel/stages.parquet is missing from {copy}."]
    (tmp_path / "empty").mkdir()
    for a, b, rtol in [
        (tmp_path / "empty",) * 2 + (0,),
        (solved, tmp_path / "no", 0),
        (solved, copy, 2),
    ]:
        with pytest.raises(osmostudy.InputError):
            compare(a, b, rtol)


def with_outputs(path, k=1, ranks=1, **outputs):
    problem = {"parameters": {"k": k}, "force": [0, "100*theta"], "outputs": outputs}
    problem["boundaries"] = {"left": {"theta": 1}, "right": {"theta": 0}}
    path.with_suffix(".yaml").write_text(json.dumps(problem))
    options = ["--problem", path.with_suffix(".yaml"), "--scheme", "bdm-k0", "--divisions", 4]
    run([*mpi(ranks), *OSMOSTUDY, "verify", *options, "--out", path])
    return path


def test_a_users_output_is_compared_relatively_whatever_its_name_and_size(tmp_path):
    names = [
        "mass_error",
        "rate_in",
        "nonzero_part",
        "salt_imbalance",
        "estimated_error",
        "resumed",
    ]
    outputs = {name: {"integral": "1e-15*k*theta"} for name in names}
    a, b = (with_outputs(tmp_path / f"{k}.parquet", k, **outputs) for k in (1, 5))
    assert {d.column: round(d.size, 3) for d in compare(a, b).beyond} == dict.fromkeys(names, 0.8)


def test_an_output_that_is_zero_but_for_rounding_agrees(tmp_path):
    outputs = {"mean_p": {"integral": "p"}, "spread": {"integral": "div(u)"}}
    outputs["centre"] = {"value": "u_x", "at": [0.5, 0.5]}
    a, b = (with_outputs(tmp_path / f"{n}.parquet", ranks=n, **outputs) for n in (1, 2))
    assert record(a)["mean_p"] != record(b)["mean_p"] and compare(a, b).agrees


def test_only_an_earlier_release_may_lack_a_column(solved, tmp_path):
    for version, agrees in {osmostudy.__version__: False, "0.3.0": True}.items():
        rows = pd.read_parquet(solved / "cr.parquet").assign(osmostudy_version=version)
        rows.drop(columns="error_u_l2").to_parquet(tmp_path / "cr.parquet")
        assert compare(solved / "cr.parquet", tmp_path / "cr.parquet").agrees == agrees


def test_links_are_followed_but_not_in_circles(solved, tmp_path):
    copy = changed(solved, tmp_path, "vessel/summary.parquet", recovery=0.9)
    (copy / "vessel").rename(tmp_path / "scratch")
    (copy / "vessel").symlink_to(tmp_path / "scratch")
    (copy / "vessel/back").symlink_to(copy)
    found = compare(solved, copy)
    assert [d.column for d in found.beyond] == ["recovery"] and not found.missing
