"""A limit is given only where the rates earn it, and tables say why it is missing."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest

import osmostudy
from helpers import ROOT
from osmostudy.problem.report import limits, tables
from osmostudy.problem.report.convergence import convergence_table
from osmostudy.problem.report.problems import finest_outputs

N = np.array([4, 8, 16, 32])
PROBLEM = {
    "boundaries": {"left": {"theta": "y^2"}},
    "outputs": {"q": {"integral": "theta", "reference": 2.71875}},
}


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    """Return the path of a record of bdm-k1, whose order is 2."""
    path = tmp_path_factory.mktemp("limits") / "bdm-k1.parquet"
    osmostudy.verify("bdm-k1", problem=PROBLEM, divisions=N[:3] // 2, out=path)
    return path


def finest(record, values, estimates=N**-2.0, problem=None, **columns):
    """Return the last row of a table whose output has those values, on the last meshes of N."""
    count = len(values)
    rows = osmostudy.read_results(record).iloc[[0] * count].reset_index(drop=True)
    inputs = json.loads(rows["inputs"][0])
    inputs["problem"] |= problem or {}
    sizes = {"divisions": N[-count:], "h": 1 / N[-count:], "estimate": estimates[-count:]}
    rows = rows.assign(q=values, level=range(count), inputs=json.dumps(inputs), **sizes | columns)
    return convergence_table(rows).iloc[-1]


def power(rate, count=3):
    return 1 + N[-count:] ** -float(rate)


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (power(4), {}),
        (power(3), {}),
        (power(2), {"problem": {"outputs": {"q": {"integral": "diff(theta, x)"}}}}),
        (power(3), {"problem": {"outputs": {"q": {"value": "theta", "at": [0.25, 0.5]}}}}),
        (power(4 / 3, 4), {"estimates": N ** (-2 / 3)}),  # as in a corner
        (power(2.5, 4), {"estimates": np.nan * N}),
    ],
)
def test_a_rate_that_is_confirmed_earns_the_limit(record, values, options):
    row = finest(record, values, **options)
    assert row["extrapolated_q"] == pytest.approx(1, abs=1e-9)
    assert pd.isna(row["no_limit_q"])


@pytest.mark.parametrize(
    ("values", "options", "reason"),
    [
        (power(4, 2), {}, limits.TOO_FEW),
        ([1.1, np.nan, 1.01, 1.001], {}, limits.TOO_FEW),
        ([1, 1, 1], {}, limits.SETTLED),
        ([1.1, 0.99, 1.001], {}, limits.NO_RATE),
        (power(5, 4), {}, limits.TOO_FAST),
        (power(0.5, 4), {}, limits.TOO_SLOW),
        (power(2), {}, limits.UNCONFIRMED),
        (power(4), {"problem": {"outputs": {"q": {"integral": "p"}}}}, limits.UNCONFIRMED),
        ([0.5, *power(4)], {}, limits.UNCONFIRMED),
        (power(4), {"estimates": np.nan * N}, limits.UNCONFIRMED),
        (power(4, 4), {"estimates": np.array([1, 0.9, 0.6, 0.2])}, limits.TOO_COARSE),
        (power(4), {"faceted": True}, limits.FACETED),
        (power(4), {"faceted": None, "problem": {"mesh": "m.msh"}}, limits.MAYBE_FACETED),
        (power(4), {"domain": "cube"}, limits.UNRELATED),
        (power(4), {"refinements": range(3), "dofs": N[1:] ** 2}, limits.UNRELATED),
        (
            power(3),
            {"problem": {"outputs": {"q": {"value": "theta", "at": [0.3, 0.5]}}}},
            limits.IRREGULAR,
        ),
    ],
)
def test_any_other_has_a_reason_in_place_of_the_limit(record, values, options, reason):
    row = finest(record, values, **options)
    assert pd.isna(row["extrapolated_q"])
    assert row["no_limit_q"] == reason


def test_the_tables_show_the_reference_and_why_a_limit_is_missing(record, tmp_path):
    tables.write_problem([record], tmp_path / "t.parquet")
    markdown, latex = ((tmp_path / f"t.{kind}").read_text() for kind in ("md", "tex"))
    assert "2.71875" in markdown and "2.71875" in latex
    assert (limits.TOO_FEW in markdown) and limits.TOO_FEW not in latex
    table = pd.read_parquet(tmp_path / "t.parquet")
    assert finest_outputs(table.iloc[:2])["no_limit"].item() == limits.TOO_FEW


@pytest.mark.slow
def test_limits_of_seeded_problems_are_nearer_to_the_truth():
    """The seeds are the benchmark's first for bdm-k1: a corner, a layer and a smooth problem."""
    benchmark = runpy.run_path(str(ROOT / "benchmarks/limits.py"))
    series = (2, 4, 8, 16), (4, 6, 8, 12, 16)
    rows = [row for seed in (2000, 2005, 2010) for row in benchmark["judged"](seed, series)]
    found = benchmark["summary"](pd.DataFrame(rows))
    assert found["limits"] >= 3
    assert found["worse"] == 0
