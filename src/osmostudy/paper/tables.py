"""Each table of the manufactured problems, from its input files."""

from collections.abc import Callable, Sequence
from pathlib import Path

from osmostudy.paper import benchmark, comparison, convergence, precision
from osmostudy.paper.records import CONVERGENCE, FIRST_STEP
from osmostudy.presentation.sweeps import sweep_table, sweep_view
from osmostudy.presentation.table import Column, Made
from osmostudy.records import parquet
from osmostudy.records.parquet import read_table


def _convergence(records: Sequence[Path]) -> Made:
    return convergence.convergence_table(parquet.read(records, CONVERGENCE)), convergence.VIEW


def _comparison(tables: Sequence[Path]) -> Made:
    return comparison.paper_comparison(*map(read_table, tables)), comparison.VIEW


def _benchmark(records: Sequence[Path]) -> Made:
    first_steps = [path for path in records if path.name.startswith("first-step")]
    solves = [path for path in records if path not in first_steps]
    table = benchmark.benchmark_table(
        parquet.read(first_steps, FIRST_STEP), parquet.read(solves, CONVERGENCE)
    )
    return table, benchmark.VIEW


def _precision(records: Sequence[Path]) -> Made:
    return parquet.read(records, CONVERGENCE), precision.VIEW


SWEEP_COLUMNS = (
    benchmark.SCHEME,
    Column("divisions", "N", ".0f"),
    Column("newton_iterations", "steps", ".0f"),
    *benchmark.SOLUTION_COLUMNS[2:],
)


def _sweep(records: Sequence[Path]) -> Made:
    table = sweep_table(parquet.read(records, CONVERGENCE))
    return table, sweep_view(table, SWEEP_COLUMNS)


TABLES: dict[str, Callable[[Sequence[Path]], Made]] = {
    "convergence": _convergence,
    "comparison": _comparison,
    "benchmark": _benchmark,
    "precision": _precision,
    "soonest": lambda tables: (precision.soonest(read_table(tables[0])), precision.SOONEST_VIEW),
    "problem-sweep": _sweep,
}
