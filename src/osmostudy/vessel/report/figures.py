"""The figures of vessels: their profiles, their fitted runs, and their comparison."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osmostudy.inputs.plausible import SIZES
from osmostudy.presentation.style import PALETTE, figure, plain, series_styles, shared_legend
from osmostudy.presentation.sweeps import point_labels, varied_keys
from osmostudy.presentation.table import errors_in
from osmostudy.records.parquet import read_table
from osmostudy.vessel.records import FIGURE, RUNS_FIGURE
from osmostudy.vessel.report.tables import ENERGY, FLOW, SALT, differ_in_water
from osmostudy.vessel.results import VesselResults

_READINGS = {
    "permeate_flow": ("permeate", "m³/h"),
    "permeate_concentration": ("permeate's salt", "mg/L"),
    "pressure_drop": ("pressure drop", "bar"),
}
_MOST_NUMBERED = 10
_PRESSURES = {
    "osmotic_pressure": "osmotic, of the bulk",
    "wall_osmotic_pressure": "osmotic, at the membrane",
    "pressure": "of the feed",
}
# A panel's label and unit, and its curves.
_PANELS: list[tuple[str, str, dict[str, Any]]] = [
    ("flux", "LMH", {"permeate_velocity": None}),
    ("feed's salt", "g/L", {"concentration": "bulk", "wall_concentration": "at the membrane"}),
    ("local permeate's salt", "mg/L", {"permeate_concentration": None}),
    ("pressure", "bar", _PRESSURES),
]


def plot_runs(runs: pd.DataFrame, png: Path) -> None:
    names = [name for name in _READINGS if runs[name].notna().any()]
    with figure(png, 3.9 * len(names), 4.2) as drawn:
        for axes, name in zip(drawn.subplots(1, len(names)), names, strict=True):
            (label, unit), read = _READINGS[name], runs.dropna(subset=name)
            x, y = (read[column] / SIZES[unit] for column in (name, f"predicted_{name}"))
            used = read["is_fitted"]
            axes.plot(x[used], y[used], "o", color=PALETTE[0], mfc="none", label="fitted")
            if not used.all():
                axes.plot(x[~used], y[~used], "x", color=PALETTE[3], label="left out, by run")
            for at in read.index[~used][:_MOST_NUMBERED]:
                axes.annotate(read["run"][at], (x[at], y[at]), (4, 4), textcoords="offset points")
            ends = [*axes.get_xlim(), *axes.get_ylim()]
            both = min(ends), max(ends)
            axes.plot(both, both, color="0.6", linewidth=0.8, zorder=0, label="equal")
            axes.set(xlim=both, ylim=both, title=f"{label} ({unit})")
            axes.set(xlabel="measured", ylabel="predicted")
        shared_legend(drawn, columns=3)


def draw_vessel(results: VesselResults) -> None:
    """Draw the profiles. Grey lines part the elements, and dark ones the stages."""
    along = results.profile
    if not results.runs.empty:
        plot_runs(results.runs, results.folder / RUNS_FIGURE)
    with figure(results.folder / FIGURE, 9.5, 5.6) as drawn:
        panels = drawn.subplots(2, 2, sharex=True).ravel()
        for axes, (label, unit, curves) in zip(panels, _PANELS, strict=True):
            for (column, name), colour in zip(curves.items(), PALETTE, strict=False):
                axes.plot(along["x"], along[column] / SIZES[unit], color=colour, label=name)
            for joint in np.linspace(0, along["x"].max(), len(results.elements) + 1)[1:-1]:
                axes.axvline(joint, color="0.88", linewidth=0.7, zorder=0)
            for start in along.groupby("stage")["x"].min()[1:]:
                axes.axvline(start, color="0.4", linewidth=0.9, zorder=0)
            axes.set(ylabel=f"{label} ({unit})", xmargin=0)
            if len(curves) > 1:
                axes.legend()
        for axes in panels[2:]:
            axes.set(xlabel="distance from the inlet (m)")


def plot_trade(table: pd.DataFrame, labels: pd.Series, png: Path) -> None:
    """Draw the permeate against energy, with the errors that a computed spacer brings."""
    differs = {FLOW: differ_in_water(table), SALT: table[SALT.name].any()}
    shown = [column for column in differs if differs[column]] or [FLOW]
    with figure(png, 4 + 3 * len(shown), 4.2) as drawn:
        [panels] = drawn.subplots(1, len(shown), squeeze=False)
        for axes, gain in zip(panels, shown, strict=True):
            groups = table.groupby(labels, sort=False)
            for (label, rows), style in zip(groups, series_styles(), strict=False):
                x, y = (rows[column.name] / column.unit for column in (ENERGY, gain))
                across, up = (errors_in(rows, column.name).fillna(0) for column in (ENERGY, gain))
                bars = up * y.abs(), across * x
                axes.errorbar(x, y, *bars, label=plain(label), capsize=2, **style)
            axes.set(xlabel=ENERGY.header, ylabel=gain.header)
        shared_legend(drawn, columns=3)


def _compared(tables: Sequence[Path], png: Path) -> None:
    """Draw named vessels, or a sweep whose points that differ only in the last key are joined."""
    table = read_table(tables[0])
    keys = varied_keys(table)
    plot_trade(table, point_labels(table, keys[:-1] or keys), png)


FIGURES: dict[str, Callable[[Sequence[Path], Path], None]] = {
    "vessel": lambda summaries, _: draw_vessel(VesselResults.read(summaries[0])),
    "vessels": _compared,
    "vessel-sweep": _compared,
}
