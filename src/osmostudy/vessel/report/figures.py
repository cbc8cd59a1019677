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
from osmostudy.vessel.records import FIGURE
from osmostudy.vessel.report.tables import ENERGY, FLOW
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
    """Grey lines part the elements."""
    along = results.profile
    with figure(results.folder / FIGURE, 9.5, 5.6) as drawn:
        panels = drawn.subplots(2, 2, sharex=True).ravel()
        for axes, (label, unit, curves) in zip(panels, _PANELS, strict=True):
            for (column, name), colour in zip(curves.items(), PALETTE, strict=False):
                axes.plot(along["x"], along[column] / SIZES[unit], color=colour, label=name)
            for joint in np.linspace(0, along["x"].max(), len(results.elements) + 1)[1:-1]:
                axes.axvline(joint, color="0.88", linewidth=0.7, zorder=0)
            axes.set(ylabel=f"{label} ({unit})", xmargin=0)
            if len(curves) > 1:
                axes.legend()
        for axes in panels[2:]:
            axes.set(xlabel="distance from the inlet (m)")


def plot_trade(table: pd.DataFrame, labels: pd.Series, png: Path) -> None:
    """Water against energy, with the errors that a computed spacer brings."""
    with figure(png, 7, 4.2) as drawn:
        axes = drawn.subplots()
        for (label, rows), style in zip(
            table.groupby(labels, sort=False), series_styles(), strict=False
        ):
            x, y = (rows[column.name] / column.unit for column in (ENERGY, FLOW))
            across, up = (rows[f"{column.name}_error"].fillna(0) for column in (ENERGY, FLOW))
            axes.errorbar(x, y, up * y.abs(), across * x, label=plain(label), capsize=2, **style)
        axes.set(xlabel=ENERGY.header, ylabel=FLOW.header)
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
