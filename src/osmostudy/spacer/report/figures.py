"""The figures of spacers, from their folders and tables."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from osmostudy.presentation.style import PALETTE, figure, shared_legend
from osmostudy.presentation.sweeps import point_labels, varied_keys
from osmostudy.records import parquet
from osmostudy.spacer import records
from osmostudy.spacer.geometry.shape import Shape
from osmostudy.spacer.inputs import SPEEDS
from osmostudy.spacer.report import plot_cell
from osmostudy.spacer.report.plot_laws import plot_comparison, plot_laws
from osmostudy.spacer.report.tables import is_unobserved
from osmostudy.spacer.results import SpacerResults

_WAVES_SHOWN = 4
_SPEEDS = tuple(f"operation.{key}" for key in SPEEDS)


def plot_history(summary: pd.DataFrame, history: pd.DataFrame, png: Path) -> None:
    """Draw friction over the whole march with the finer flow, and over its last few waves."""
    rows = summary.drop_duplicates("superficial_velocity").set_index("superficial_velocity")
    marches = history.groupby("superficial_velocity")
    with figure(png, 9.5, 0.7 + 2.1 * marches.ngroups) as drawn:
        panels = drawn.subplots(marches.ngroups, 2, squeeze=False, width_ratios=[2.2, 1])
        for (whole, end), (U, march) in zip(panels, marches, strict=True):
            row, time = rows.loc[[U]].iloc[0], 1e3 * march["time"]
            per_gradient = row["friction_factor"] / row["pressure_gradient"]
            f = per_gradient * march["pressure_gradient"]
            steady = per_gradient * row["steady_pressure_gradient"]
            span = _WAVES_SHOWN * 1e3 / row["oscillation_frequency"]
            last = time > time.max() - (span if span > 0 else time.max() / 5)
            for axes, shown in ((whole, time >= 0), (end, last)):
                axes.plot(
                    time[shown], f[shown], color=PALETTE[0], linewidth=0.8, label="at each instant"
                )
                axes.axhline(row["friction_factor"], color=PALETTE[3], label="mean")
                axes.set(xlabel="time (ms)", xmargin=0)
                axes.ticklabel_format(useOffset=False)
            if steady > 0:
                whole.axhline(steady, color="black", linestyle=":", label="unstable steady flow")
            averaged = time[march["is_averaged"]]
            whole.axvspan(averaged.min(), averaged.max(), color="0.9", zorder=0, label="averaged")
            whole.set(ylabel="friction factor $f$", title=f"$U$ = {U:.4g} m/s: {row['regime']}")
            end.set(title="its end")
        shared_legend(drawn, columns=4)


def draw_spacer(results: SpacerResults) -> None:
    """Draw a folder, with maps of the fastest flow that would be observed, or else the slowest."""
    folder = results.folder
    shape = Shape(**json.loads(results.summary["inputs"][0])["spacer"])
    if shape.dimension == 3:
        strands = parquet.read([folder / records.STRANDS], records.STRANDS_SCHEMA)
        plot_cell.plot_net(shape, strands, folder / records.NET_FIGURE)
    else:
        plot_cell.plot_cylinders(shape, folder / records.NET_FIGURE)
    solved = results.summary.dropna(subset="sherwood").set_index("superficial_velocity")
    shown = max(solved.index[~is_unobserved(solved)], default=solved.index.min())
    membranes = parquet.read([folder / records.MEMBRANE], records.MEMBRANE_SCHEMA)
    marched = solved.dropna(subset="time_step")

    def membrane(velocity: float) -> pd.DataFrame:
        return membranes[membranes["superficial_velocity"] == velocity]

    png = folder / records.MEMBRANE_FIGURE
    plot_cell.plot_membranes(shape, membrane(shown), png, is_mean=shown in marched.index)
    plot_laws(results.summary, results.laws, folder / records.LAWS_FIGURE)
    if len(marched):
        history = parquet.read([folder / records.HISTORY], records.HISTORY_SCHEMA)
        plot_history(results.summary, history, folder / records.HISTORY_FIGURE)
    if len(compared := marched.dropna(subset="steady_pressure_gradient")):
        plot_cell.plot_means(shape, membrane(compared.index.max()), folder / records.MEANS_FIGURE)


def _named(tables: Sequence[Path], png: Path) -> None:
    table = parquet.read_table(tables[0])
    plot_comparison(table, table["case"], png)


def _sweep(tables: Sequence[Path], png: Path) -> None:
    table = parquet.read_table(tables[0])
    keys = [key for key in varied_keys(table) if not key.startswith(_SPEEDS)]
    plot_comparison(table, point_labels(table, keys), png)


FIGURES: dict[str, Callable[[Sequence[Path], Path], None]] = {
    "spacer": lambda summaries, _: draw_spacer(SpacerResults.read(summaries[0])),
    "spacers": _named,
    "spacer-sweep": _sweep,
}
