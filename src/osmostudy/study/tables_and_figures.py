"""The tables and figures of all subjects, by the kind that a rule names."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from osmostudy.inputs.layout import Layout
from osmostudy.presentation.formats import write_table
from osmostudy.presentation.sweeps import sweep_table, sweep_view
from osmostudy.presentation.table import View
from osmostudy.records import parquet
from osmostudy.subjects import all_subjects, subject_of_record


def _maker(module: str, kind: str) -> Any:
    offers = (getattr(s.module(f"report.{module}"), module.upper()) for s in all_subjects())
    return next(makers[kind] for makers in offers if kind in makers)


def make_table(kind: str, inputs: Sequence[Path], out: Path, layout: Layout | None = None) -> None:
    """Write a table to the Parquet file `out`, and in the other formats beside it."""
    if kind == "sweep":
        subject = subject_of_record(parquet.read_whole(inputs[0]).column_names, inputs[0])
        completed = getattr(subject.module("report.tables"), "with_derived_columns", pd.DataFrame)
        frame = sweep_table(completed(parquet.read(inputs, subject.schema, subject.outputs)))
        view = view_of_sweep(frame, out)
    else:
        make, view = _maker("tables", kind)
        frame = make(inputs)
        view = view(frame, out) if callable(view) else view
    write_table(frame, view, out.with_suffix(""), layout)


def view_of_sweep(table: pd.DataFrame, path: Path) -> View:
    tables = subject_of_record(table.columns, path).module("report.tables")
    if not hasattr(tables, "sweep_view"):
        return replace(sweep_view(table, tables.SWEEP_COLUMNS), is_in_si=True)
    return tables.sweep_view(table, sweep_view(table, ()).columns)


def make_figure(kind: str, inputs: Sequence[Path], png: Path) -> None:
    _maker("figures", kind)(inputs, png)
