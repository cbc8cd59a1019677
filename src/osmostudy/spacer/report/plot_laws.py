"""A spacer's laws beside the published ones, and spacers beside each other."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osmostudy.physics.spacer_laws import PUBLISHED, PiecewiseLaws, SpacerLaws
from osmostudy.presentation.style import (
    PALETTE,
    figure,
    log_axes,
    plain,
    series_styles,
    shared_legend,
)
from osmostudy.spacer.records import IRREGULAR, PERIODIC, STEADY
from osmostudy.spacer.report.tables import is_unobserved

_NAMES = {
    "schock-miquel": "Schock and Miquel",
    "guillen-hoek": "Guillen and Hoek",
    "plates": "empty plates",
}
_LABELS = {
    "friction_factor": ("friction factor $f$", "pressure_gradient"),
    "sherwood": ("Sherwood number", "mass_transfer_coefficient"),
}
_REGIMES = {
    STEADY: ("o", "steady flow"),
    PERIODIC: ("s", "periodic flow, mean"),
    IRREGULAR: ("^", "irregular flow, mean"),
    "unstable": ("x", "unstable steady flow"),
}


def plot_laws(summary: pd.DataFrame, laws: pd.DataFrame, png: Path) -> None:
    """Each law is drawn faintly outside its range."""
    rows, records = summary.dropna(subset="sherwood"), list[Any](laws.to_dict("records"))
    curves = {"fit": PiecewiseLaws.of(records)}
    curves |= {_NAMES[name]: PiecewiseLaws((one,)) for name, one in PUBLISHED.items()}
    (low, high), first = curves["fit"].reynolds, rows.iloc[0]
    reynolds = np.geomspace(low / 1.6, 1.6 * high, 400)
    onset = first["onset_velocity"] * first["reynolds"] / first["superficial_velocity"]
    with figure(png, 9.5, 4.1) as drawn:
        for axes, (column, (label, source)) in zip(
            drawn.subplots(1, 2), _LABELS.items(), strict=True
        ):
            for (name, law), colour in zip(curves.items(), PALETTE, strict=False):
                y = np.array([_value(law.at(x), column, x, first["schmidt"]) for x in reynolds])
                holds = (law.reynolds[0] <= reynolds) & (reynolds <= law.reynolds[1])
                shown = (
                    holds | (name != "fit") | (len(law.pieces) == 1)
                )  # a last piece may be steep
                axes.plot(reynolds[shown], y[shown], ":", color=colour, linewidth=0.9)
                axes.plot(reynolds[holds], y[holds], color=colour, label=name)
            for regime, points in rows.groupby(_regimes(rows)):
                bars, (marker, name) = (
                    points[column] * points["estimated_error"],
                    _REGIMES[str(regime)],
                )
                style = {"fmt": marker, "color": "black", "markersize": 4.5, "capsize": 2}
                axes.errorbar(points["reynolds"], points[column], bars, label=name, **style)
            if len(marched := rows.dropna(subset=["time_step", f"steady_{source}"])):
                steady = marched[column] * marched[f"steady_{source}"] / marched[source]
                marker, name = _REGIMES["unstable"]
                axes.plot(marched["reynolds"], steady, marker, color="black", label=name)
            if onset > 0:
                error = np.nan_to_num(first["onset_error"]) + 0.002
                band = onset * (1 - error), onset * (1 + error)
                axes.axvspan(*band, color="0.8", zorder=0, label="onset")
            axes.set(xlabel="Reynolds number", ylabel=label)
            log_axes(axes)
        shared_legend(drawn, columns=5)


def _value(laws: SpacerLaws, column: str, reynolds: float, schmidt: float) -> float:
    return laws.sherwood(reynolds, schmidt) if column == "sherwood" else laws.friction(reynolds)


def _regimes(rows: pd.DataFrame) -> pd.Series:
    return rows["regime"].fillna(STEADY).mask(is_unobserved(rows), "unstable")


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
                unsteady = rows[is_unobserved(rows)]
                if len(unsteady):
                    axes.plot(
                        unsteady[x], unsteady[y], "kx", label=_REGIMES["unstable"][1], zorder=3
                    )
            axes.set(xlabel=across, ylabel=up)
            if len(table):
                log_axes(axes)
        shared_legend(drawn, columns=5)
