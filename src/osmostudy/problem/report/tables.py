"""The functions that the rules call to write each table of problems."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from osmostudy.inputs.layout import Layout
from osmostudy.presentation.formats import write_table
from osmostudy.problem.records import CONVERGENCE, added_columns
from osmostudy.problem.report import convergence, problems, theory
from osmostudy.records import parquet

sweep_view = problems.sweep_view
with_derived_columns = convergence.convergence_table
read_solves = partial(parquet.read, schema=CONVERGENCE, outputs=added_columns)


def write_problem(records: Sequence[Path], out: Path, latex: Mapping[str, Any] = {}) -> None:
    """Write the table of a user's problem. `latex` holds the keys of that name in its entry."""
    table = with_derived_columns(read_solves(records))
    write_table(table, problems.problem_view(table, out), out, Layout(**latex))


def write_rates(records: Sequence[Path], out: Path) -> None:
    """Compare the rates of each problem, which its records' folder names, with the theory's."""
    by_problem = groupby(records, lambda path: path.parent.name)
    table = theory.rates_table({name: read_solves(files) for name, files in by_problem})
    write_table(table, theory.VIEW, out)
