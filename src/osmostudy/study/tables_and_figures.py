"""The tables and figures of all subjects, by the kind that a rule names."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from osmostudy.presentation.formats import write_table
from osmostudy.presentation.sweeps import sweep_table, sweep_view
from osmostudy.presentation.table import View
from osmostudy.records import parquet
from osmostudy.subjects import all_subjects, subject_of_record


def _maker(module: str, kind: str) -> Any:
    offers = (getattr(s.module(f"report.{module}"), module.upper()) for s in all_subjects())
    return next(makers[kind] for makers in offers if kind in makers)


def make_table(kind: str, inputs: Sequence[Path], out: Path) -> None:
    """Write a table to the Parquet file `out`, and in the other formats beside it."""
    if kind == "sweep":
        subject = subject_of_record(parquet.read_whole(inputs[0]).column_names, inputs[0])
        completed = getattr(subject.module("report.tables"), "with_derived_columns", pd.DataFrame)
        frame = sweep_table(completed(parquet.read(inputs, subject.schema)))
        view = view_of_sweep(frame, out)
    else:
        make, view = _maker("tables", kind)
        frame, view = make(inputs), view(out) if callable(view) else view
    write_table(frame, view, out.with_suffix(""))


def view_of_sweep(table: pd.DataFrame, path: Path) -> View:
    tables = subject_of_record(table.columns, path).module("report.tables")
    return sweep_view(table, tables.SWEEP_COLUMNS)


def make_figure(kind: str, inputs: Sequence[Path], png: Path) -> None:
    _maker("figures", kind)(inputs, png)
