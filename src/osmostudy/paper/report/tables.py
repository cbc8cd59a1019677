"""The functions that the rules call to write each of the paper's tables."""

from collections.abc import Sequence
from pathlib import Path

from osmostudy.paper.report import benchmark, comparison, index, precision
from osmostudy.paper.subject import FIRST_STEP
from osmostudy.presentation.formats import write_table
from osmostudy.problem.report import convergence
from osmostudy.problem.report.tables import read_solves
from osmostudy.records import parquet
from osmostudy.records.parquet import read_table


def write_convergence(records: Sequence[Path], out: Path) -> None:
    write_table(convergence.convergence_table(read_solves(records)), convergence.VIEW, out)


def write_comparison(tables: Sequence[Path], out: Path) -> None:
    write_table(comparison.paper_comparison(*map(read_table, tables)), comparison.VIEW, out)


def write_steps(inputs: Sequence[Path], out: Path) -> None:
    """Count from the two convergence tables, and any record of the solves without a step."""
    without = convergence.convergence_table(read_solves(inputs[2:]))
    table = comparison.steps_table(read_table(inputs[0]), read_table(inputs[1]), without)
    write_table(table, comparison.STEPS_VIEW, out)


def write_paper_table(records: Sequence[Path], out: Path) -> None:
    """Write the one of the paper's tables that `out` is named after."""
    again = [path for path in records if path.stem == "as-published"]
    described = read_solves(path for path in records if path not in again)
    table = index.paper_table(described, read_solves(again))
    write_table(table, index.view_of(table, out), out)


def write_benchmark(records: Sequence[Path], out: Path) -> None:
    first_steps = [path for path in records if path.name.startswith("first-step")]
    solves = read_solves(path for path in records if path not in first_steps)
    table = benchmark.benchmark_table(parquet.read(first_steps, FIRST_STEP), solves)
    write_table(table, benchmark.VIEW, out)


def write_precision(records: Sequence[Path], out: Path) -> None:
    write_table(read_solves(records), precision.VIEW, out)


def write_soonest(tables: Sequence[Path], out: Path) -> None:
    write_table(precision.soonest(read_table(tables[0])), precision.SOONEST_VIEW, out)
