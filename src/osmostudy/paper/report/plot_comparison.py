"""Every published error against ours, in one figure."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from osmostudy.paper.report.comparison import tolerance
from osmostudy.presentation import style
from osmostudy.problem.report.convergence import LATEX_SYMBOLS
from osmostudy.records.parquet import read_table

_LIMITS = 1 / 2.3, 2.3
_NOTHING_TO_DRAW = "This study has no solution on any row of the paper's convergence tables."
_DESCRIBED: dict[str, Any] = {"color": style.PALETTE[1], "markerfacecolor": "none"}
_RUN: dict[str, Any] = {"color": style.PALETTE[0], "markeredgewidth": 0}


def draw_comparison(tables: Sequence[Path], png: Path) -> None:
    """Draw a panel for each field, with a line for each of the paper's series."""
    comparison = read_table(tables[0])
    if comparison["ours"][comparison["quantity"].astype(str).str.startswith("error")].isna().all():
        with style.figure(png, 9.5, 0.6) as drawn:
            blank = drawn.add_subplot()
            blank.set_axis_off()
            blank.text(0.5, 0.5, _NOTHING_TO_DRAW, ha="center", va="center")
        return
    series = comparison["scheme"] + comparison["domain"].map({"square": "", "cube": ", cube"})
    names = list(
        series[comparison["domain"].sort_values(ascending=False, kind="stable").index].unique()
    )
    rows = comparison.assign(line=series.map(names.index))
    with style.figure(png, 9.5, 1.2 + 0.17 * len(names)) as drawn:
        panels = drawn.subplots(1, len(LATEX_SYMBOLS), sharey=True)
        for axes, (field, symbol) in zip(panels, LATEX_SYMBOLS.items(), strict=True):
            errors = rows[rows["quantity"] == f"error_{field}"]
            for domain, values in errors.groupby("domain"):
                ends = [values["line"].min() - 0.5, values["line"].max() + 0.5]
                allowed = {tolerance(str(domain), f"error_{field}", n) for n in values["divisions"]}
                for half, _ in allowed:  # A narrower band lies on a wider one, and so is darker.
                    axes.fill_betweenx(ends, 1 - half, 1 + half, color="k", alpha=0.13, linewidth=0)
            described = errors["as_described"] / errors["paper"]
            _ratios(axes, described, errors["line"] + 0.2, "as the paper describes it", _DESCRIBED)
            _ratios(axes, errors["ratio"], errors["line"] - 0.2, "as it was probably run", _RUN)
            axes.set(xscale="log", xlim=(_LIMITS[0] / 1.06, _LIMITS[1] * 1.06))
            axes.set(xlabel=f"error of ${symbol}$, ours over the paper's")
            axes.set_xticks([0.5, 0.7, 1, 1.4, 2], ["0.5", "0.7", "1", "1.4", "2"])
            axes.minorticks_off()
        panels[0].set_yticks(range(len(names)), names)
        panels[0].set_ylim(len(names) - 0.3, -0.7)
        style.shared_legend(drawn, columns=2)


def _ratios(
    axes: Axes, ratios: pd.Series, lines: pd.Series, label: str, look: dict[str, Any]
) -> None:
    shown, (low, high) = np.clip(ratios, *_LIMITS), _LIMITS
    for marker, chosen in {
        "o": ratios.between(low, high),
        "<": ratios < low,
        ">": ratios > high,
    }.items():
        name = label if marker == "o" else None
        axes.plot(shown[chosen], lines[chosen], marker, markersize=4, label=name, **look)
