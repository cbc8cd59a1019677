"""Each table of the manufactured problems, from its input files."""

from collections.abc import Callable, Sequence
from pathlib import Path

from osmostudy.paper import benchmark, comparison, convergence
from osmostudy.paper.records import CONVERGENCE, FIRST_STEP
from osmostudy.presentation.table import Made
from osmostudy.records import parquet
from osmostudy.records.parquet import read_table


def _convergence(records: Sequence[Path]) -> Made:
    return convergence.convergence_table(parquet.read(records, CONVERGENCE)), convergence.VIEW


def _comparison(tables: Sequence[Path]) -> Made:
    return comparison.paper_comparison(read_table(tables[0])), comparison.VIEW


def _benchmark(records: Sequence[Path]) -> Made:
    first_steps = [path for path in records if path.name.startswith("first-step")]
    solves = [path for path in records if path not in first_steps]
    table = benchmark.benchmark_table(
        parquet.read(first_steps, FIRST_STEP), parquet.read(solves, CONVERGENCE)
    )
    return table, benchmark.VIEW


TABLES: dict[str, Callable[[Sequence[Path]], Made]] = {
    "convergence": _convergence,
    "comparison": _comparison,
    "benchmark": _benchmark,
}
