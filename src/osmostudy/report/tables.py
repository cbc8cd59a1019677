"""Each table of the study, from its input files to its four formats."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from osmostudy.records import parquet, schemas
from osmostudy.report import benchmark, channels, comparison, convergence, sweeps
from osmostudy.report.formats import write_table
from osmostudy.report.table import View

type Made = tuple[pd.DataFrame, View]


def read_table(path: Path) -> pd.DataFrame:
    return parquet.read_whole(path).to_pandas()


def _convergence(records: Sequence[Path]) -> Made:
    return convergence.convergence_table(
        parquet.read(records, schemas.CONVERGENCE)
    ), convergence.VIEW


def _comparison(tables: Sequence[Path]) -> Made:
    return comparison.paper_comparison(read_table(tables[0])), comparison.VIEW


def _benchmark(records: Sequence[Path]) -> Made:
    first_steps = [path for path in records if path.name.startswith("first-step")]
    solves = [path for path in records if path not in first_steps]
    table = benchmark.benchmark_table(
        parquet.read(first_steps, schemas.FIRST_STEP), parquet.read(solves, schemas.CONVERGENCE)
    )
    return table, benchmark.VIEW


def _channels(summaries: Sequence[Path]) -> Made:
    return channels.channels_table(summaries), channels.VIEW


def _sweep(summaries: Sequence[Path]) -> Made:
    table = sweeps.sweep_table(parquet.read(summaries, schemas.SUMMARY))
    return table, sweeps.sweep_view(table)


def _correlations(tables: Sequence[Path]) -> Made:
    return sweeps.correlations(read_table(tables[0])), sweeps.CORRELATIONS_VIEW


_MAKERS: dict[str, Callable[[Sequence[Path]], Made]] = {
    "convergence": _convergence,
    "comparison": _comparison,
    "benchmark": _benchmark,
    "channels": _channels,
    "sweep": _sweep,
    "correlations": _correlations,
}


def make_table(kind: str, inputs: Sequence[Path], out: Path) -> None:
    """`out` is the Parquet file; the other formats go beside it."""
    write_table(*_MAKERS[kind](inputs), out.with_suffix(""))
