"""A spacer's laws beside the published ones, and spacers beside each other."""

from pathlib import Path

import numpy as np
import pandas as pd

from osmostudy.physics.spacer_laws import PUBLISHED, Friction, Sherwood, SpacerLaws
from osmostudy.presentation.style import (
    PALETTE,
    figure,
    log_axes,
    plain,
    series_styles,
    shared_legend,
)

_NAMES = {
    "schock-miquel": "Schock and Miquel",
    "guillen-hoek": "Guillen and Hoek",
    "plates": "empty plates",
}
_LABELS = {"friction_factor": "friction factor $f$", "sherwood": "Sherwood number"}


def plot_laws(summary: pd.DataFrame, laws: pd.DataFrame, png: Path) -> None:
    """Each law is drawn faintly outside its range."""
    rows = summary.dropna(subset="sherwood")
    f, transfer = laws[["a", "b", "c"]].to_numpy()
    low, high = rows["reynolds"].agg(["min", "max"])
    curves = {"fit": SpacerLaws(Friction(*f), Sherwood(*transfer), (low, high))}
    curves |= {_NAMES[name]: published for name, published in PUBLISHED.items()}
    reynolds, schmidt = np.geomspace(low / 1.6, 1.6 * high, 200), rows["schmidt"].iloc[0]
    with figure(png, 9.5, 3.9) as drawn:
        for axes, (column, label) in zip(drawn.subplots(1, 2), _LABELS.items(), strict=True):
            for (name, law), colour in zip(curves.items(), PALETTE, strict=False):
                y = (
                    law.sherwood(reynolds, schmidt)
                    if column == "sherwood"
                    else law.friction(reynolds)
                )
                holds = (law.reynolds[0] <= reynolds) & (reynolds <= law.reynolds[1])
                axes.plot(reynolds, y, ":", color=colour, linewidth=0.9)
                axes.plot(reynolds[holds], y[holds], color=colour, label=name)
            for is_unsteady, points in rows.groupby(rows["above_onset"].eq(True)):
                bars = points[column] * points["estimated_error"]
                name = "computed, above the onset" if is_unsteady else "computed"
                style = {"fmt": "x" if is_unsteady else "o", "color": "black", "markersize": 4}
                axes.errorbar(
                    points["reynolds"], points[column], bars, label=name, capsize=2, **style
                )
            axes.set(xlabel="Reynolds number", ylabel=label)
            log_axes(axes)
        shared_legend(drawn, columns=6)


def plot_comparison(table: pd.DataFrame, labels: pd.Series, png: Path) -> None:
    """Mass transfer against what it costs: in pure numbers, and for each m² of membrane."""
    table = table.assign(
        power_number=table["friction_factor"] * table["reynolds"] ** 3 / 1e6,
        k=1e6 * table["mass_transfer_coefficient"],
    ).dropna(subset="sherwood")
    panels = [
        (
            "power_number",
            r"power number $f\,\mathrm{Re}^3$ (millions)",
            "sherwood",
            "Sherwood number",
        ),
        ("pumping_power", "pumping power (W/m² of membrane)", "k", "$k$ (µm/s)"),
    ]
    with figure(png, 9.5, 3.9) as drawn:
        for axes, (x, across, y, up) in zip(drawn.subplots(1, 2), panels, strict=True):
            for (name, rows), style in zip(
                table.groupby(labels, sort=False), series_styles(), strict=False
            ):
                rows = rows.sort_values(x)
                bars = rows[y] * rows["estimated_error"]
                axes.errorbar(rows[x], rows[y], bars, label=plain(name), capsize=2, **style)
                unsteady = rows[rows["above_onset"].eq(True)]
                if len(unsteady):
                    axes.plot(unsteady[x], unsteady[y], "kx", label="above the onset", zorder=3)
            axes.set(xlabel=across, ylabel=up)
            if len(table):
                log_axes(axes)
        shared_legend(drawn, columns=5)
