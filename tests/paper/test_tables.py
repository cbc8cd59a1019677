"""Rates, verdicts and the benchmark's medians, on records whose answers are known."""

import json

import pandas as pd
import pytest

from helpers import ERRORS
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.paper.references import paper_convergence
from osmostudy.paper.report.benchmark import benchmark_table, unbeaten
from osmostudy.paper.report.comparison import paper_comparison
from osmostudy.paper.subject import FIRST_STEP
from osmostudy.problem.records import CONVERGENCE
from osmostudy.problem.report.convergence import convergence_table
from osmostudy.records import parquet


def records(rows, schema=CONVERGENCE):
    return pd.concat([parquet.one_row(row, schema).to_pandas() for row in rows], ignore_index=True)


def test_rates_follow_their_definition_and_skip_failures():
    levels = [(0.4, 1.0), (0.2, 0.25), (0.1, None), (0.05, 0.01)]
    rows = [
        {"domain": "square", "scheme": "cr", "level": level, "h": h, "error_u": error}
        for level, (h, error) in enumerate(levels)
    ]
    rates = convergence_table(records(rows[::-1]))["rate_u"]
    assert rates[1] == pytest.approx(2) and list(rates.isna()) == [True, False, True, True]


@pytest.mark.parametrize("error", ["error_p", "error_lambda"])
@pytest.mark.parametrize(("factor", "verdict"), [(1.02, "reproduced"), (1.04, "differs")])
def test_the_verdict_turns_at_the_tolerance(factor, verdict, error):
    paper = paper_convergence().query("scheme == 'cr'").iloc[[2]]
    row = paper[["domain", "scheme", "level", "divisions", "dofs", "h", *ERRORS]].to_dict(
        "records"
    )[0]
    row |= {error: factor * row[error], "newton_iterations": 7}
    row["inputs"] = json.dumps({"scheme": CATALOGUE["cr"].model_dump()})
    compared = paper_comparison(convergence_table(records([row]))).set_index("quantity")
    assert compared.loc[error, "verdict"] == verdict
    assert compared.loc[error, "ratio"] == pytest.approx(factor)
    assert (compared.drop(error)["verdict"] == "reproduced").all()
    assert "rate_u" not in compared.index


def test_the_benchmark_takes_medians_and_finds_the_unbeaten():
    runs = {"cr": ([1, 2, 9], 0.3), "bdm-k0": ([5, 5, 5], 0.4), "th-p0": ([7, 8, 9], 0.1)}
    solves = [
        {"scheme": name, "total_s": t, "error_u": error, "dofs": 10, "nonzeros": 3, "divisions": 16}
        for name, (times, error) in runs.items()
        for t in times
    ]
    steps = [
        {"scheme": row["scheme"], "solve_s": row["total_s"] / 2, "nonzeros": 5} for row in solves
    ]
    table = benchmark_table(records(steps, FIRST_STEP), records(solves))
    assert list(table["total_s"]) == [2, 5, 8] and list(table["solve_s"]) == [1, 2.5, 4]
    assert (table["nonzero_pct"] == 5).all() and table["paper_solve_s"][0] == 7.25941
    assert list(unbeaten(table, "error_u")["scheme"]) == ["cr", "th-p0"]
