"""Errors against mesh size, with reference slopes."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from osmostudy.paper.convergence import LATEX_SYMBOLS, SERIES
from osmostudy.presentation.style import figure, log_axes, scheme_style, shared_legend
from osmostudy.records.schemas import BY_CONTINUATION, FROM_EXACT_FIELDS

NORMS = {"u": "$H^1$", "p": "$L^2$", "lambda": "$H^{-1/2}$", "theta": "$H^1$"}


_PUBLISHED = {"label": "published", "linestyle": "", "marker": "x", "markersize": 7, "zorder": 3}
_PUBLISHED |= {"markeredgewidth": 0.9}
_AS_PUBLISHED = {"label": "in the paper's set-up", "linestyle": "--", "linewidth": 0.9}


def error_label(field: str) -> str:
    return f"error of ${LATEX_SYMBOLS[field]}$ in {NORMS[field]}"


def mark_detours(axes: Axes, x: pd.Series, rows: pd.DataFrame, field: str) -> None:
    """Frame the points that were not simply solved from rest, and measured."""
    if "start" not in rows:  # a table that an earlier release wrote
        return
    marks = [
        (rows["start"] == BY_CONTINUATION, "by continuation", "o"),
        (rows["start"] == FROM_EXACT_FIELDS, "began at the exact fields", "s"),
        (rows["warnings"].str.contains("quadrature", na=False), "the error is uncertain", "D"),
    ]
    for chosen, label, marker in marks:
        if chosen.any():
            look: dict[str, Any] = {
                "markersize": 11,
                "markerfacecolor": "none",
                "markeredgewidth": 0.7,
            }
            y = rows[f"error_{field}"][chosen]
            axes.plot(x[chosen], y, marker, color="0.25", label=label, **look)


def plot_convergence(
    table: pd.DataFrame,
    png: Path,
    published: pd.DataFrame | None = None,
    as_published: pd.DataFrame | None = None,
) -> None:
    """A row of panels for each domain. Other rows of the same schemes are laid over them."""
    domains = table.groupby("domain", sort=False)
    with figure(png, 9.5, 0.7 + 2.7 * domains.ngroups) as drawn:
        rows = drawn.subplots(domains.ngroups, len(NORMS), squeeze=False)
        for panels, (domain, series) in zip(rows, domains, strict=True):
            for axes, field in zip(panels, NORMS, strict=True):
                if series[f"error_{field}"].notna().any():
                    _overlay(axes, series, field, as_published, _AS_PUBLISHED)
                    _overlay(axes, series, field, published, _PUBLISHED)
                _panel(axes, series.dropna(subset=f"error_{field}"), field)
                axes.set(xlabel=f"$h$ on the unit {domain}", ylabel=error_label(field))
        shared_legend(drawn, columns=6)


def _overlay(
    axes: Axes, series: pd.DataFrame, field: str, other: pd.DataFrame | None, look: dict[str, Any]
) -> None:
    if other is None:
        return
    rows = other.merge(series[SERIES].drop_duplicates())
    for scheme, own in rows.groupby("scheme", sort=False):
        style: dict[str, Any] = look | {"label": "", "color": scheme_style(str(scheme))["color"]}
        axes.plot(own["h"], own[f"error_{field}"], **style)
    if len(rows):
        axes.plot([], [], color="0.3", **look)


def _panel(axes: Axes, series: pd.DataFrame, field: str) -> None:
    if series.empty:
        axes.text(0.5, 0.5, "no values", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    error = f"error_{field}"
    for scheme, rows in series.groupby("scheme", sort=False):
        style = scheme_style(str(scheme))
        sns.lineplot(rows, x="h", y=error, label=scheme, legend=False, ax=axes, **style)
    mark_detours(axes, series["h"], series, field)
    _reference_slopes(axes, series, field)
    log_axes(axes)


def _reference_slopes(axes: Axes, series: pd.DataFrame, field: str) -> None:
    """Below the finest levels, the order that each shows, unless its line would crowd another."""
    error, step = f"error_{field}", 0.5 if field == "lambda" else 1
    finest = series[series["h"] == series["h"].min()].dropna(subset=f"rate_{field}")
    taken = 0.0
    for row in finest.sort_values(error).to_dict("records"):
        order = step * np.floor(row[f"rate_{field}"] / step + 0.3)
        if order > 0 and row[error] > 8 * taken:
            taken, h = row[error], row["h"] * np.array([1.0, 1.8])
            line = 0.55 * taken * (h / h[0]) ** order
            axes.plot(h, line, color="0.35", linestyle=":", linewidth=1)
            label = f"$h^{{{order:g}}}$"
            axes.text(1.4 * h[0], np.sqrt(line.prod()), label, ha="left", va="top", fontsize=8)
