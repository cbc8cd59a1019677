"""Each figure of spacers, from its input files to its PNG and PDF."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from osmostudy.presentation.sweeps import point_labels, varied_keys
from osmostudy.records import parquet
from osmostudy.spacer import records
from osmostudy.spacer.inputs import SPEEDS
from osmostudy.spacer.report import plot_cell
from osmostudy.spacer.report.plot_history import plot_history
from osmostudy.spacer.report.plot_laws import plot_comparison, plot_laws
from osmostudy.spacer.report.tables import is_unobserved
from osmostudy.spacer.results import SpacerResults
from osmostudy.spacer.shape import Shape

_SPEEDS = tuple(f"operation.{key}" for key in SPEEDS)


def draw_spacer(results: SpacerResults) -> None:
    """The maps are of the fastest flow that would be observed, or else of the slowest."""
    folder = results.folder
    shape = Shape(**json.loads(results.summary["inputs"][0])["spacer"])
    if shape.dimension == 3:
        strands = parquet.read([folder / records.STRANDS], records.STRANDS_SCHEMA)
        plot_cell.plot_net(shape, strands, folder / records.NET_FIGURE)
    else:
        plot_cell.plot_row(shape, folder / records.NET_FIGURE)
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
