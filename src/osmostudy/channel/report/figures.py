"""The figures of channels: their folders, their membranes' profiles, and their sweeps."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np

from osmostudy.channel.inputs import ChannelCase
from osmostudy.channel.records import FIELDS, FIELDS_FIGURE, MEMBRANE_FIGURE, OTHER_SIDE
from osmostudy.channel.report.plot_fields import FLUX, SHEAR, WALL, plot_membrane_maps, plot_plane
from osmostudy.channel.report.tables import (
    MEAN_FLUX,
    PRESSURE_DROP,
    correlations,
    series_keys,
    series_labels,
)
from osmostudy.channel.results import ChannelResults, read
from osmostudy.measurements.records import RUNS_FIGURE
from osmostudy.measurements.report.figures import plot_runs
from osmostudy.presentation import style
from osmostudy.presentation.legends import legend_labels
from osmostudy.presentation.table import labelled
from osmostudy.records.fields import read_fields
from osmostudy.records.parquet import read_table
from osmostudy.records.schemas import CONVERGED

_PRESSURE, _DISTANCE = labelled("pressure"), labelled("x")
_SALT_FLUX = labelled("salt_flux")
_OTHER_WALL = labelled("concentration", "at the other stream's wall")


def draw_membranes(summaries: Sequence[Path], png: Path) -> None:
    plot_membranes(list(map(read, summaries)), png)


def plot_membranes(channels: Sequence[ChannelResults], png: Path) -> None:
    """Draw profiles, dashed for a top membrane or the other stream. In 3D each point is a dot."""
    has_other = any(channel.membrane["side"].eq(OTHER_SIDE).any() for channel in channels)
    shown = [FLUX, WALL, _PRESSURE, SHEAR]
    if has_other:
        shown = [FLUX, _SALT_FLUX, WALL, _OTHER_WALL, _PRESSURE, SHEAR]
    with style.figure(png, 9.5, 0.8 + 1.25 * len(shown)) as drawn:
        panels = dict(zip(shown, drawn.subplots(len(shown) // 2, 2, sharex=True).flat, strict=True))
        for channel, colour in zip(channels, cycle(style.PALETTE)):
            sides, name = channel.membrane.groupby("side"), channel.folder.resolve().name
            name += f" ({channel.caution})" if channel.caution else ""
            for side, rows in sides:
                label = style.plain(f"{name}, {side}" if sides.ngroups > 1 else name)
                line = ("-" if side == "bottom" else "--") if rows["z"].isna().all() else "."
                look = {"color": colour, "label": label, "linewidth": 1.1, "markersize": 1}
                along = rows["distance"].fillna(rows["x"]) / _DISTANCE.unit
                elsewhere = (FLUX, _SALT_FLUX, WALL) if side == OTHER_SIDE else (_OTHER_WALL,)
                for column in (one for one in shown if one not in elsewhere):
                    panels[column].plot(along, rows[column.name] / column.unit, line, **look)
        for column, axes in panels.items():
            axes.set(ylabel=column.header, xlabel=_DISTANCE.header if column in shown[-2:] else "")
            axes.ticklabel_format(axis="y", scilimits=(-2, 5), useOffset=False)
        panels[SHEAR].axhline(0, color="0.6", linewidth=0.6)  # or rounding would fill the axis
        style.shared_legend(drawn, columns=4)


def draw_sweep(tables: Sequence[Path], png: Path) -> None:
    """Draw flux against pressure drop, with error bars, and any correlations as dashes."""
    table = read_table(tables[0])
    fits = correlations(table).set_index("series")
    with style.figure(png, 5 if fits.empty else 9.5, 3.6) as drawn:
        trade, *numbers = drawn.subplots(1, 1 if fits.empty else 3, squeeze=False)[0]
        groups = table.groupby(series_labels(table), sort=False)
        names = legend_labels(table, series_keys(table), ChannelCase)
        for (label, rows), look in zip(groups, style.series_styles(), strict=False):
            rows = rows.sort_values("pressure_drop")
            drop, flux = (rows[one.name] / one.unit for one in (PRESSURE_DROP, MEAN_FLUX))
            error = rows["estimated_error"].fillna(0)
            name = style.plain(names[rows.index[0]]) if groups.ngroups > 1 else None
            trade.errorbar(drop, flux, error * flux.abs(), error * drop.abs(), label=name, **look)
            if label in fits.index:
                rows = rows[rows["status"] == CONVERGED].sort_values("reynolds")
                fit, reynolds = fits.loc[label], rows["reynolds"]
                sherwood = fit["sherwood_coefficient"] * reynolds ** fit["sherwood_exponent"]
                friction = fit["friction_coefficient"] * reynolds ** fit["friction_exponent"]
                sherwood *= np.cbrt(rows["schmidt"])
                fitted = {"sherwood": sherwood, "friction_factor": friction}
                for axes, (column, line) in zip(numbers, fitted.items(), strict=True):
                    axes.plot(reynolds, rows[column], linestyle="", **look)
                    axes.plot(reynolds, line, "--", color=look["color"], linewidth=0.9)
        trade.locator_params(axis="x", nbins=4)
        trade.set(xlabel=PRESSURE_DROP.header, ylabel=MEAN_FLUX.header)
        for axes, label in zip(numbers, ("Sherwood number", "Darcy friction factor"), strict=False):
            axes.set(xlabel="Reynolds number", ylabel=label)
        style.shared_legend(drawn, columns=2 if fits.empty else 4)


def draw_case(summaries: Sequence[Path], out: Path) -> None:
    """Draw all figures of one channel, into the folder of `out`."""
    results, folder = read(summaries[0]), out.parent
    plot_membranes([results], folder / MEMBRANE_FIGURE)
    if len(results.runs):
        plot_runs(results.runs, folder / RUNS_FIGURE)
    if results.membrane["z"].notna().any():
        plot_membrane_maps(results.membrane, folder / FIELDS_FIGURE, results.caution)
    else:
        case = ChannelCase.model_validate_json(results.summary["inputs"][0])
        plot_plane(
            read_fields(results.folder / FIELDS), case, folder / FIELDS_FIGURE, results.caution
        )
