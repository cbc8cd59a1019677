"""The figures of problems, from their tables."""

from collections.abc import Sequence
from pathlib import Path

from osmostudy.problem.report.plot_results import plot_problem, plot_sweep
from osmostudy.records.parquet import read_table


def draw_problem(tables: Sequence[Path], png: Path) -> None:
    plot_problem(read_table(tables[0]), png)


def draw_sweep(tables: Sequence[Path], png: Path) -> None:
    plot_sweep(read_table(tables[0]), png)
