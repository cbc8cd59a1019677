"""Each figure of vessels, from its input files to its PNG and PDF."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osmostudy.inputs.plausible import SIZES
from osmostudy.presentation.style import PALETTE, figure, plain, series_styles, shared_legend
from osmostudy.presentation.sweeps import point_labels, varied_keys
from osmostudy.records.parquet import read_table
from osmostudy.vessel.records import FIGURE, RUNS_FIGURE
from osmostudy.vessel.report.plot_runs import plot_runs
from osmostudy.vessel.report.tables import ENERGY, FLOW, SALT, differ_in_water, errors_in
from osmostudy.vessel.results import VesselResults

# A panel's label and unit, and its curves.
_PANELS: list[tuple[str, str, dict[str, Any]]] = [
    ("flux", "LMH", {"permeate_velocity": None}),
    ("feed's salt", "g/L", {"concentration": "bulk", "wall_concentration": "at the membrane"}),
    ("local permeate's salt", "mg/L", {"permeate_concentration": None}),
    (
        "pressure",
        "bar",
        {
            "osmotic_pressure": "osmotic, of the bulk",
            "wall_osmotic_pressure": "osmotic, at the membrane",
            "pressure": "of the feed",
        },
    ),
]


def draw_vessel(results: VesselResults) -> None:
    """Grey lines part the elements, and dark ones the stages."""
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
    """The permeate against energy, with the errors that a computed spacer brings."""
    shown = [FLOW] * differ_in_water(table) + [SALT] * bool(table[SALT.name].any()) or [FLOW]
    with figure(png, 4 + 3 * len(shown), 4.2) as drawn:
        for axes, own in zip(drawn.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
            groups = table.groupby(labels, sort=False)
            for (label, rows), style in zip(groups, series_styles(), strict=False):
                x, y = (rows[column.name] / column.unit for column in (ENERGY, own))
                across, up = (errors_in(rows, column).fillna(0) for column in (ENERGY, own))
                axes.errorbar(
                    x, y, up * y.abs(), across * x, label=plain(label), capsize=2, **style
                )
            axes.set(xlabel=ENERGY.header, ylabel=own.header)
        shared_legend(drawn, columns=3)


def _named(tables: Sequence[Path], png: Path) -> None:
    table = read_table(tables[0])
    plot_trade(table, table["case"], png)


def _sweep(tables: Sequence[Path], png: Path) -> None:
    """Points that differ only in the last key are joined."""
    table = read_table(tables[0])
    keys = varied_keys(table)
    plot_trade(table, point_labels(table, keys[:-1] or keys), png)


FIGURES: dict[str, Callable[[Sequence[Path], Path], None]] = {
    "vessel": lambda summaries, _: draw_vessel(VesselResults.read(summaries[0])),
    "vessels": _named,
    "vessel-sweep": _sweep,
}
