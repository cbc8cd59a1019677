"""Errors against mesh size, with reference slopes."""

from pathlib import Path

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from osmostudy.report.convergence import LATEX_SYMBOLS
from osmostudy.report.style import figure, scheme_style, shared_legend

NORMS = {"u": "$H^1$", "p": "$L^2$", "lambda": "$H^{-1/2}$", "theta": "$H^1$"}


def error_label(field: str) -> str:
    return f"error of ${LATEX_SYMBOLS[field]}$ in {NORMS[field]}"


def plot_convergence(table: pd.DataFrame, png: Path) -> None:
    """A row of panels for each domain."""
    domains = table.groupby("domain", sort=False)
    with figure(png, 9.5, 0.7 + 2.7 * domains.ngroups) as drawn:
        rows = drawn.subplots(domains.ngroups, len(NORMS), squeeze=False)
        for panels, (domain, series) in zip(rows, domains, strict=True):
            for axes, field in zip(panels, NORMS, strict=True):
                _panel(axes, series.dropna(subset=f"error_{field}"), field)
                axes.set(xlabel=f"$h$ on the unit {domain}", ylabel=error_label(field))
        shared_legend(drawn, columns=6)


def _panel(axes: Axes, series: pd.DataFrame, field: str) -> None:
    if series.empty:
        axes.text(0.5, 0.5, "no values", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    error = f"error_{field}"
    for scheme, rows in series.groupby("scheme", sort=False):
        style = scheme_style(str(scheme))
        sns.lineplot(rows, x="h", y=error, label=scheme, legend=False, ax=axes, **style)
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    _reference_slopes(axes, series, field)


def _reference_slopes(axes: Axes, series: pd.DataFrame, field: str) -> None:
    """One for each order that the finest levels show, just below the lowest curve of that order."""
    error = f"error_{field}"
    finest = series.groupby("scheme").tail(1)
    orders = (2 * finest[f"rate_{field}"]).round() / 2
    for order, rows in finest[orders > 0].groupby(orders):
        lowest = rows.loc[(rows[error] / rows["h"] ** order).idxmin()]
        h = lowest["h"] * np.array([1.0, 1.8])
        line = 0.55 * lowest[error] * (h / h[0]) ** order
        axes.plot(h, line, color="0.35", linestyle=":", linewidth=1)
        label = f"$h^{{{order:g}}}$"
        axes.text(h[0] * 1.34, np.sqrt(line.prod()), label, ha="left", va="top", fontsize=8)
