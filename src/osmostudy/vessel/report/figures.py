"""The figures of vessels: their profiles, their fitted runs, and their comparison."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osmostudy.measurements.records import RUNS_FIGURE
from osmostudy.measurements.report.figures import plot_runs
from osmostudy.presentation.legends import legend_labels
from osmostudy.presentation.style import PALETTE, figure, plain, series_styles, shared_legend
from osmostudy.presentation.sweeps import varied_keys
from osmostudy.presentation.table import errors_in, labelled
from osmostudy.records.parquet import read_table
from osmostudy.vessel.inputs import VesselCase
from osmostudy.vessel.records import FIGURE
from osmostudy.vessel.report.tables import ENERGY, FLOW, SALT, differ_in_water
from osmostudy.vessel.results import VesselResults

_PRESSURES = {
    "osmotic_pressure": "osmotic, of the bulk",
    "wall_osmotic_pressure": "osmotic, at the membrane",
    "pressure": "of the feed",
}
# A panel's label, and its curves.
_PANELS: list[tuple[str, dict[str, Any]]] = [
    ("flux", {"permeate_velocity": None}),
    ("feed's salt", {"concentration": "bulk", "wall_concentration": "at the membrane"}),
    ("local permeate's salt", {"permeate_concentration": None}),
    ("pressure", _PRESSURES),
]


def draw_case(summaries: Sequence[Path], out: Path) -> None:
    """Draw one vessel's profiles and any runs, into the folder of `out`.

    Grey lines part the elements, and dark ones the stages.
    """
    results = VesselResults(summaries[0])
    along, distance = results.profile, labelled("x")
    x = along["x"] / distance.unit
    if not results.runs.empty:
        plot_runs(results.runs, out.parent / RUNS_FIGURE)
    with figure(out.parent / FIGURE, 9.5, 5.6) as drawn:
        drawn.suptitle(results.caution, visible=bool(results.caution))
        panels = drawn.subplots(2, 2, sharex=True).ravel()
        for axes, (label, curves) in zip(panels, _PANELS, strict=True):
            shown = labelled(next(iter(curves)), label)
            for (column, name), colour in zip(curves.items(), PALETTE, strict=False):
                axes.plot(x, along[column] / shown.unit, color=colour, label=name)
            for joint in np.linspace(0, x.max(), len(results.elements) + 1)[1:-1]:
                axes.axvline(joint, color="0.88", linewidth=0.7, zorder=0)
            for start in x.groupby(along["stage"]).min()[1:]:
                axes.axvline(start, color="0.4", linewidth=0.9, zorder=0)
            axes.set(ylabel=shown.header, xmargin=0)
            if len(curves) > 1:
                axes.legend()
        for axes in panels[2:]:
            axes.set(xlabel=distance.header)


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


def draw_sweep(tables: Sequence[Path], png: Path) -> None:
    """Draw named vessels, or a sweep whose points that differ only in the last key are joined."""
    table = read_table(tables[0])
    keys = varied_keys(table)
    plot_trade(table, legend_labels(table, keys[:-1] or keys, VesselCase), png)
