"""Errors against time and memory over several meshes; and against a key that a sweep varies."""

from itertools import product
from pathlib import Path

import pandas as pd

from osmostudy.paper.report.plot_convergence import error_label, mark_detours
from osmostudy.paper.report.precision import FIELDS
from osmostudy.presentation.style import (
    figure,
    log_axes,
    plain,
    scheme_styles,
    series_styles,
    shared_legend,
)
from osmostudy.presentation.sweeps import point_labels, varied_keys

_COSTS = {"total_s": "time to solution (s)", "peak_mb": "memory (MB)"}


def plot_precision(table: pd.DataFrame, png: Path) -> None:
    solved = table.dropna(subset="error_u")
    styles = scheme_styles(solved["scheme"].unique())
    with figure(png, 9.5, 6.8) as drawn:
        panels = drawn.subplots(len(_COSTS), len(FIELDS)).ravel()
        for axes, (cost, field) in zip(panels, product(_COSTS, FIELDS), strict=True):
            for scheme, rows in solved.groupby("scheme", sort=False):
                axes.plot(
                    rows[cost],
                    rows[f"error_{field}"],
                    label=scheme,
                    linewidth=1,
                    **styles[str(scheme)],
                )
            axes.set(xlabel=_COSTS[cost], ylabel=error_label(field))
            if len(solved):
                log_axes(axes)
        shared_legend(drawn, columns=6)


def plot_sweep(table: pd.DataFrame, png: Path) -> None:
    """On the finest mesh, against the last key."""
    *others, key = varied_keys(table)
    table = table[table["divisions"] == table["divisions"].max()]
    is_number = pd.api.types.is_numeric_dtype(table[key]) and (table[key] > 0).all()
    x = table[key] if is_number else table[key].map(plain)
    lines = table.groupby([table["scheme"], point_labels(table, others)], sort=False)
    with figure(png, 9.5, 3.6) as drawn:
        for axes, field in zip(drawn.subplots(1, len(FIELDS)), FIELDS, strict=True):
            for ((scheme, rest), rows), style in zip(lines, series_styles(), strict=False):
                label = plain(f"{scheme}, {rest}" if others else scheme)
                axes.plot(x[rows.index], rows[f"error_{field}"], label=label, **style)
            mark_detours(axes, x, table, field)
            axes.set(xlabel=plain(key), ylabel=error_label(field))
            if table[f"error_{field}"].gt(0).any():
                log_axes(axes) if is_number else axes.set(yscale="log")
        shared_legend(drawn, columns=6)
