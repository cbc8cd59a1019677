"""Errors against mesh size, with reference slopes."""

from collections.abc import Iterator
from itertools import batched, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from osmostudy.presentation.style import PAGE_WIDTH, figure, log_axes, scheme_styles, shared_legend
from osmostudy.presentation.symbols import name_label
from osmostudy.problem.inputs import DIMENSIONS
from osmostudy.problem.report.convergence import LATEX_SYMBOLS, SERIES, detours, scalars_in

NORMS = {"u": "$H^1$", "p": "$L^2$", "lambda": "$H^{-1/2}$", "theta": "$H^1$"}


_PUBLISHED: dict[str, Any] = {
    "linestyle": "",
    "marker": "x",
    "markersize": 7,
    "markeredgewidth": 0.9,
    "zorder": 3,
}
_FRAME: dict[str, Any] = {
    "color": "0.25",
    "markersize": 11,
    "markerfacecolor": "none",
    "markeredgewidth": 0.7,
}
_MOST_LINES = 4


def error_label(field: str) -> str:
    """Return the label of a field's error. A further scalar is measured in θ's norm."""
    symbol = f"${LATEX_SYMBOLS[field]}$" if field in LATEX_SYMBOLS else name_label(field)
    return f"error of {symbol} in {NORMS.get(field, NORMS['theta'])}"


def mark_detours(axes: Axes, x: pd.Series, rows: pd.DataFrame, column: str) -> None:
    """Frame the points that were not simply solved from rest, and measured."""
    for (label, chosen), marker in zip(detours(rows).items(), "osD", strict=False):
        if chosen.any():
            axes.plot(x[chosen], rows[column][chosen], marker, label=label, **_FRAME)


def plot_convergence(
    table: pd.DataFrame,
    png: Path,
    published: pd.DataFrame | None = None,
    as_run: pd.DataFrame | None = None,
) -> None:
    """Draw errors against h, a few schemes to a row, with any further scalars in rows below.

    The `published` errors are crosses: beside the rows `as_run` if there are such, and else all.
    """
    rows = [("", part) for part in _few_at_a_time(table)]
    if as_run is not None:
        rows += [("as probably run", part) for part in _few_at_a_time(as_run)]
    # One set of schemes fits a printed page. Several are compared row by row, on a wider figure.
    across, width = (2, PAGE_WIDTH) if len(rows) == 1 else (len(NORMS), 10.5)
    lines = list(product(rows, batched([*NORMS, *scalars_in(table)], across)))
    with figure(png, width, 0.2 + 2.3 * len(lines)) as drawn:
        grid = drawn.subplots(len(lines), across, squeeze=False)
        for line, ((title, series), fields) in zip(grid, lines, strict=True):
            panels = line[: len(fields)]
            for unused in line[len(fields) :]:
                unused.set_axis_off()
            domain = series["domain"].iloc[0]
            styles = scheme_styles(series["scheme"].unique())
            for axes, field in zip(panels, fields, strict=True):
                if published is not None and (title or as_run is None):
                    _crosses(axes, published.merge(series[SERIES].drop_duplicates()), field, styles)
                _panel(axes, series.dropna(subset=f"error_{field}"), field, styles)
                unit = "unit " if domain in DIMENSIONS else ""
                where = f" on the {unit}{domain}" if len(rows) > 1 else ""
                axes.set(xlabel=f"$h${where}", ylabel=error_label(field))
            if len(rows) > 1 and (entries := panels[0].get_legend_handles_labels())[0]:
                line[-1].legend(*entries, title=title, loc="center left", bbox_to_anchor=(1, 0.5))
        if len(rows) == 1:
            shared_legend(drawn, columns=6)


def _few_at_a_time(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Part schemes that are too many for one row by the start of their names, such as `th-p0`."""
    for _, rows in table.groupby("domain", sort=False):
        stems = rows["scheme"].str.extract(r"^([^-]+(?:-[^-]+)?)")[0]
        is_crowded = rows["scheme"].nunique() > _MOST_LINES
        for _, akin in rows.groupby(stems, sort=False) if is_crowded else [("", rows)]:
            for names in batched(akin["scheme"].unique(), _MOST_LINES):
                yield akin[akin["scheme"].isin(names)]


def _crosses(axes: Axes, published: pd.DataFrame, field: str, styles: dict) -> None:
    for scheme, theirs in published.groupby("scheme", sort=False):
        colour = styles[scheme]["color"]
        axes.plot(theirs["h"], theirs[f"error_{field}"], color=colour, **_PUBLISHED)
    if len(published):
        axes.plot([], [], color="0.3", label="published", **_PUBLISHED)


def _panel(axes: Axes, series: pd.DataFrame, field: str, styles: dict) -> None:
    import seaborn as sns  # slow, and no other figure needs it

    if series.empty:
        axes.text(0.5, 0.5, "no values", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    error = f"error_{field}"
    for scheme, rows in series.groupby("scheme", sort=False):
        sns.lineplot(
            rows,
            x="h",
            y=error,
            estimator=None,
            label=scheme,
            legend=False,
            ax=axes,
            **styles[scheme],
        )
    mark_detours(axes, series["h"], series, error)
    _reference_slopes(axes, series, field)
    log_axes(axes)


def _reference_slopes(axes: Axes, series: pd.DataFrame, field: str) -> None:
    """Draw below the finest levels the order that each shows, unless it would crowd another."""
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
