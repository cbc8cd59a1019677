"""A problem's errors and outputs, against the unknowns or against a value that a sweep varies."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from osmostudy.presentation import style
from osmostudy.presentation.sweeps import point_labels, varied_keys
from osmostudy.presentation.symbols import key_label, name_label, value_label
from osmostudy.problem.report.convergence import FIELDS, outputs_in, scalars_in
from osmostudy.problem.report.plot_convergence import error_label, mark_detours, plot_convergence
from osmostudy.problem.report.problems import is_adapted
from osmostudy.records.parquet import read_table

_ACROSS = 3
_IN_WORDS = {"inf_sup": "inf-sup constant", "estimate": "error estimate"}


def _errors(table: pd.DataFrame) -> dict[str, str]:
    """Return the label of each field's error, by its column."""
    return {f"error_{field}": error_label(field) for field in (*FIELDS, *scalars_in(table))}


def _quantities(table: pd.DataFrame, *others: str) -> dict[str, str]:
    """Return the label of each column that has values, or of the errors if none has."""
    labels = _errors(table) | {name: name_label(name) for name in outputs_in(table)}
    labels |= {name: _IN_WORDS.get(name, name) for name in ("inf_sup", *others)}
    return {
        name: label for name, label in labels.items() if name in table and table[name].notna().any()
    } or _errors(table)


def _falls(table: pd.DataFrame, name: str) -> bool:
    """Tell whether a column holds an error or its estimate, for which a logarithmic axis suits."""
    return name in (*_errors(table), "estimate") and bool(table[name].gt(0).any())


def _size(count: int) -> tuple[float, float]:
    return min(style.PAGE_WIDTH, 3.4 * count), 0.2 + 2.1 * math.ceil(count / _ACROSS)


def _panels(drawn: Figure, count: int) -> Sequence[Axes]:
    rows = math.ceil(count / _ACROSS)
    return [drawn.add_subplot(rows, math.ceil(count / rows), 1 + at) for at in range(count)]


def _in_powers_of_ten(axes: Axes) -> None:
    """Make the x axis logarithmic, and wide enough to have two powers of ten as its labels."""
    axes.set(xscale="log")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    low, high = np.log10(axes.get_xlim())
    if math.floor(high) <= math.ceil(low):
        first = round((low + high - 1) / 2)
        axes.set_xlim(10 ** min(low, first - 0.05), 10 ** max(high, first + 1.05))


def draw_problem(tables: Sequence[Path], png: Path) -> None:
    """Draw errors against h if that is all there is, and else each result against the unknowns."""
    table = read_table(tables[0])
    has_only_errors = _quantities(table) == _errors(table) and table["error_u"].notna().any()
    if has_only_errors and not is_adapted(table):
        plot_convergence(table, png)
        return
    quantities = _quantities(
        table, *(("estimate", "effectivity") if is_adapted(table) or not outputs_in(table) else ())
    )
    styles = style.scheme_styles(table["scheme"].unique())
    with style.figure(png, *_size(len(quantities))) as drawn:
        for axes, (name, label) in zip(
            _panels(drawn, len(quantities)), quantities.items(), strict=True
        ):
            for scheme, rows in table.groupby("scheme", sort=False):
                axes.plot(
                    rows["dofs"], rows[name], label=scheme, linewidth=1, **styles[str(scheme)]
                )
            if (reference := outputs_in(table).get(name, {}).get("reference")) is not None:
                axes.axhline(reference, color="0.35", linestyle=":", linewidth=1, label="reference")
            axes.set(xlabel="unknowns", ylabel=label)
            if table[name].notna().any():
                _in_powers_of_ten(axes)
            if _falls(table, name):
                style.log_axes(axes, "y")
        style.shared_legend(drawn, columns=6)
        style.add_room_for_legend(drawn)


def draw_sweep(tables: Sequence[Path], png: Path) -> None:
    """Draw the results on the finest mesh against the last key."""
    table = read_table(tables[0])
    *others, key = varied_keys(table)
    table = table.drop_duplicates(["scheme", "changes"], keep="last")
    is_number = pd.api.types.is_numeric_dtype(table[key]) and not pd.api.types.is_bool_dtype(
        table[key]
    )
    table = table.sort_values(key, kind="stable") if is_number else table
    x = table[key] if is_number else table[key].map(style.plain)
    lines = table.groupby([table["scheme"], point_labels(table, others)], sort=False)
    quantities = _quantities(table)
    with style.figure(png, *_size(len(quantities))) as drawn:
        for axes, (name, label) in zip(
            _panels(drawn, len(quantities)), quantities.items(), strict=True
        ):
            for ((scheme, _), rows), look in zip(lines, style.series_styles(), strict=False):
                values = (value_label(other, rows[other].iloc[0]) for other in others)
                series = ", ".join([style.plain(scheme), *values])
                axes.plot(x[rows.index], rows[name], label=series, **look)
            mark_detours(axes, x, table, name)
            axes.set(xlabel=key_label(key), ylabel=label)
            if _falls(table, name):
                style.log_axes(axes, "y")
            if is_number and x.between(0.01, 1000).all():
                style.log_axes(axes, "x")
            elif is_number and x.max() >= 5 * x.min() > 0:
                _in_powers_of_ten(axes)
            elif is_number:
                axes.ticklabel_format(axis="x", scilimits=(-2, 4), useMathText=True)
            elif sum(map(len, x.unique())) > 20:
                axes.tick_params(axis="x", labelrotation=90)
            if is_number and x.min() == 0 and x.max() > 20 * (least := x[x > 0].min()):
                axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(least)))
                axes.set_xlim(-0.3 * least, 1.5 * x.max())
        style.shared_legend(drawn, columns=6)
        style.add_room_for_legend(drawn)
