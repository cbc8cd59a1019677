"""Each table of the problems, from its input files."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

import pandas as pd

from osmostudy.paper.records import CONVERGENCE, FIRST_STEP, outputs_of
from osmostudy.paper.report import benchmark, convergence, own_schemes, precision, problems, theory
from osmostudy.paper.report.reproduction import comparison, index
from osmostudy.paper.report.reproduction.comparison import paper_comparison
from osmostudy.presentation.table import Makers, View
from osmostudy.records import parquet
from osmostudy.records.parquet import read_table

sweep_view, schemes_in = problems.sweep_view, own_schemes.descriptions
with_derived_columns = convergence.convergence_table
RECORD_VIEW = View("", (benchmark.SCHEME, *precision.VIEW.columns), is_upright=True)
_solves = partial(parquet.read, schema=CONVERGENCE, outputs=outputs_of)


def _benchmark(records: Sequence[Path]) -> pd.DataFrame:
    first_steps = [path for path in records if path.name.startswith("first-step")]
    solves = [path for path in records if path not in first_steps]
    return benchmark.benchmark_table(parquet.read(first_steps, FIRST_STEP), _solves(solves))


def _rates(records: Sequence[Path]) -> pd.DataFrame:
    """Compare the rates of each problem, which its records' folder names."""
    by_problem = groupby(records, lambda path: path.parent.name)
    return theory.rates_table({name: _solves(files) for name, files in by_problem})


def _paper_table(records: Sequence[Path]) -> pd.DataFrame:
    again = [path for path in records if path.stem == "as-published"]
    return index.paper_table(_solves(path for path in records if path not in again), _solves(again))


def _steps(inputs: Sequence[Path]) -> pd.DataFrame:
    """Count from the two convergence tables, and any record of the solves without a step."""
    without = with_derived_columns(_solves(inputs[2:]))
    return comparison.steps_table(read_table(inputs[0]), read_table(inputs[1]), without)


TABLES: Makers = {
    "rates": (_rates, theory.VIEW),
    "convergence": (lambda records: with_derived_columns(_solves(records)), convergence.VIEW),
    "problem": (lambda records: with_derived_columns(_solves(records)), problems.problem_view),
    "comparison": (lambda paths: paper_comparison(*map(read_table, paths)), comparison.VIEW),
    "steps": (_steps, comparison.STEPS_VIEW),
    "paper": (_paper_table, index.view_of),
    "benchmark": (_benchmark, benchmark.VIEW),
    "precision": (_solves, precision.VIEW),
    "soonest": (lambda tables: precision.soonest(read_table(tables[0])), precision.SOONEST_VIEW),
}
