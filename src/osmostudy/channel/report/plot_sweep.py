"""Flux against pressure drop over a sweep, and its Sherwood and friction numbers."""

from pathlib import Path

import numpy as np
import pandas as pd

from osmostudy.channel.report.sweeps import correlations, series_labels
from osmostudy.presentation.style import figure, plain, series_styles, shared_legend


def plot_sweep(table: pd.DataFrame, png: Path) -> None:
    """Bars show the estimated errors, and dashed lines the fitted correlations."""
    fits = correlations(table).set_index("series")
    with figure(png, 5 if fits.empty else 9.5, 3.6) as drawn:
        trade, *numbers = drawn.subplots(1, 1 if fits.empty else 3, squeeze=False)[0]
        groups = table.groupby(series_labels(table), sort=False)
        for (label, rows), style in zip(groups, series_styles(), strict=False):
            rows = rows.sort_values("pressure_drop")
            drop, flux = rows["pressure_drop"], 1e6 * rows["mean_permeate_velocity"]
            error = rows["estimated_error"].fillna(0)
            name = plain(label) if groups.ngroups > 1 else None
            trade.errorbar(drop, flux, error * flux.abs(), error * drop.abs(), label=name, **style)
            if label in fits.index:
                fit, reynolds = fits.loc[label], rows["reynolds"]
                sherwood = fit["sherwood_coefficient"] * reynolds ** fit["sherwood_exponent"]
                friction = fit["friction_coefficient"] * reynolds ** fit["friction_exponent"]
                fitted = {
                    "sherwood": sherwood * np.cbrt(rows["schmidt"]),
                    "friction_factor": friction,
                }
                for axes, (column, line) in zip(numbers, fitted.items(), strict=True):
                    axes.plot(reynolds, rows[column], linestyle="", **style)
                    axes.plot(reynolds, line, "--", color=style["color"], linewidth=0.9)
        trade.set(xlabel="pressure drop (Pa)", ylabel="mean permeate velocity (µm/s)")
        for axes, label in zip(numbers, ("Sherwood number", "Darcy friction factor"), strict=False):
            axes.set(xlabel="Reynolds number", ylabel=label)
        shared_legend(drawn, columns=2 if fits.empty else 4)
