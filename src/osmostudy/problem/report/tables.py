"""The functions that the rules call to write each table of problems."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from osmostudy.inputs.layout import Layout
from osmostudy.presentation.formats import write_table
from osmostudy.presentation.table import View
from osmostudy.problem.records import CONVERGENCE, FIRST_STEP, outputs_of
from osmostudy.problem.report import (
    benchmark,
    convergence,
    own_schemes,
    precision,
    problems,
    theory,
)
from osmostudy.problem.report.reproduction import comparison, index
from osmostudy.records import parquet
from osmostudy.records.parquet import read_table

sweep_view, schemes_in = problems.sweep_view, own_schemes.descriptions
with_derived_columns = convergence.convergence_table
RECORD_VIEW = View("", (benchmark.SCHEME, *precision.VIEW.columns), is_upright=True)
_solves = partial(parquet.read, schema=CONVERGENCE, outputs=outputs_of)


def write_convergence(records: Sequence[Path], out: Path) -> None:
    write_table(with_derived_columns(_solves(records)), convergence.VIEW, out)


def write_problem(records: Sequence[Path], out: Path, latex: Mapping[str, Any] = {}) -> None:
    """Write the table of a user's problem. `latex` holds the keys of that name in its entry."""
    table = with_derived_columns(_solves(records))
    write_table(table, problems.problem_view(table, out), out, Layout(**latex))


def write_rates(records: Sequence[Path], out: Path) -> None:
    """Compare the rates of each problem, which its records' folder names, with the theory's."""
    by_problem = groupby(records, lambda path: path.parent.name)
    table = theory.rates_table({name: _solves(files) for name, files in by_problem})
    write_table(table, theory.VIEW, out)


def write_comparison(tables: Sequence[Path], out: Path) -> None:
    write_table(comparison.paper_comparison(*map(read_table, tables)), comparison.VIEW, out)


def write_steps(inputs: Sequence[Path], out: Path) -> None:
    """Count from the two convergence tables, and any record of the solves without a step."""
    without = with_derived_columns(_solves(inputs[2:]))
    table = comparison.steps_table(read_table(inputs[0]), read_table(inputs[1]), without)
    write_table(table, comparison.STEPS_VIEW, out)


def write_paper_table(records: Sequence[Path], out: Path) -> None:
    """Write the one of the paper's tables that `out` is named after."""
    again = [path for path in records if path.stem == "as-published"]
    described = _solves(path for path in records if path not in again)
    table = index.paper_table(described, _solves(again))
    write_table(table, index.view_of(table, out), out)


def write_benchmark(records: Sequence[Path], out: Path) -> None:
    first_steps = [path for path in records if path.name.startswith("first-step")]
    solves = _solves(path for path in records if path not in first_steps)
    table = benchmark.benchmark_table(parquet.read(first_steps, FIRST_STEP), solves)
    write_table(table, benchmark.VIEW, out)


def write_precision(records: Sequence[Path], out: Path) -> None:
    write_table(_solves(records), precision.VIEW, out)


def write_soonest(tables: Sequence[Path], out: Path) -> None:
    write_table(precision.soonest(read_table(tables[0])), precision.SOONEST_VIEW, out)
