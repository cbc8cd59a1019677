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
from osmostudy.spacer.report.tables import errors_in, is_unobserved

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
    """Draw f and Sh against Re, with each law faint outside its range."""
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
                shown = holds | (len(law.pieces) == 1)  # a last piece may be steep
                axes.plot(reynolds[shown], y[shown], ":", color=colour, linewidth=0.9)
                axes.plot(reynolds[holds], y[holds], color=colour, label=name)
            for regime, points in rows.groupby(_regimes(rows)):
                bars = points[column] * errors_in(points, source)
                marker, name = _REGIMES[str(regime)]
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
    """Draw mass transfer against the power that it costs, for each m² of membrane.

    Pure numbers would rank spacers otherwise, as each has a hydraulic diameter of its own.
    """
    table = table.assign(k=1e6 * table["mass_transfer_coefficient"]).dropna(subset="sherwood")
    with figure(png, 7, 4.4) as drawn:
        axes, groups = drawn.subplots(), table.groupby(labels, sort=False)
        for (name, rows), style in zip(groups, series_styles(), strict=False):
            rows = rows.sort_values("pumping_power")
            power, bars = rows["pumping_power"], errors_in(rows, "mass_transfer_coefficient")
            axes.errorbar(power, rows["k"], bars * rows["k"], label=plain(name), capsize=2, **style)
            if (unsteady := is_unobserved(rows)).any():
                label = _REGIMES["unstable"][1]
                axes.plot(power[unsteady], rows["k"][unsteady], "kx", label=label, zorder=3)
        axes.set(xlabel="pumping power (W/m² of membrane)", ylabel="$k$ (µm/s)")
        if len(table):
            log_axes(axes)
        shared_legend(drawn, columns=3)
