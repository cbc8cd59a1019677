"""The table of a sweep, whatever its subject."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from osmostudy.inputs.layout import Layout
from osmostudy.presentation.formats import write_table
from osmostudy.presentation.sweeps import sweep_table, sweep_view
from osmostudy.presentation.table import View
from osmostudy.records import parquet
from osmostudy.subjects import subject_of_record


def write_sweep(summaries: Sequence[Path], out: Path, latex: Mapping[str, Any] = {}) -> None:
    """Gather the points of a sweep. `latex` holds the keys of that name in its entry."""
    subject = subject_of_record(parquet.read_whole(summaries[0]).column_names, summaries[0])
    completed = getattr(subject.module("report.tables"), "with_derived_columns", pd.DataFrame)
    table = sweep_table(completed(parquet.read(summaries, subject.schema, subject.outputs)))
    write_table(table, view_of_sweep(table, out), out, Layout(**latex))


def view_of_sweep(table: pd.DataFrame, path: Path) -> View:
    tables = subject_of_record(table.columns, path).module("report.tables")
    if not hasattr(tables, "sweep_view"):
        return replace(sweep_view(table, tables.SWEEP_COLUMNS), is_in_si=True)
    return tables.sweep_view(table, sweep_view(table, ()).columns)
