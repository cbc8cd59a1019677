"""The figures of spacers: their laws, their marches, and their comparison."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from osmostudy.physics.spacer_laws import PUBLISHED, PiecewiseLaws, SpacerLaws
from osmostudy.presentation import style
from osmostudy.presentation.legends import legend_labels
from osmostudy.presentation.sweeps import varied_keys
from osmostudy.presentation.table import errors_in
from osmostudy.records import parquet
from osmostudy.spacer import records
from osmostudy.spacer.geometry.shape import Shape
from osmostudy.spacer.inputs import SPEEDS, SpacerCase
from osmostudy.spacer.records import IRREGULAR, PERIODIC, STEADY
from osmostudy.spacer.report import plot_cell
from osmostudy.spacer.report.tables import is_unobserved
from osmostudy.spacer.results import SpacerResults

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
    "unchecked": ("D", "not checked for oscillation"),
}
_WAVES_SHOWN = 4
_SPEEDS = tuple(f"operation.{key}" for key in SPEEDS)


def plot_laws(summary: pd.DataFrame, laws: pd.DataFrame, png: Path) -> None:
    """Draw f and Sh against Re, with each law dotted outside its range.

    The steady flow above the onset is drawn as crosses, without error bars.
    """
    rows, records = summary.dropna(subset="sherwood"), list[Any](laws.to_dict("records"))
    curves = {"fit": PiecewiseLaws.of(records)} if records else {}
    curves |= {_NAMES[name]: PiecewiseLaws((one,)) for name, one in PUBLISHED.items()}
    colours = dict(zip(["fit", *_NAMES.values()], style.PALETTE, strict=False))
    known, unstable = summary.dropna(subset="reynolds"), summary[summary["above_onset"].eq(True)]
    first = known.iloc[0]
    reynolds = np.geomspace(known["reynolds"].min() / 1.6, 1.6 * known["reynolds"].max(), 400)
    onset = first["onset_velocity"] * first["reynolds"] / first["superficial_velocity"]
    with style.figure(png, 9.5, 4.1) as drawn:
        panels = drawn.subplots(1, 2)
        for axes, (column, (label, source)) in zip(panels, _LABELS.items(), strict=True):
            for name, law in curves.items():
                y = np.array([_value(law.at(x), column, x, first["schmidt"]) for x in reynolds])
                holds = (law.reynolds[0] <= reynolds) & (reynolds <= law.reynolds[1])
                shown = holds | (len(law.pieces) == 1)  # a last piece may be steep
                axes.plot(reynolds[shown], y[shown], ":", color=colours[name], linewidth=0.9)
                axes.plot(reynolds[holds], y[holds], color=colours[name], label=name)
            for regime, points in rows.groupby(_regimes(rows)):
                bars = points[column] * errors_in(points, source)
                marker, name = _REGIMES[str(regime)]
                look = {"fmt": marker, "color": "black", "markersize": 4.5, "capsize": 2}
                axes.errorbar(points["reynolds"], points[column], bars, label=name, **look)
            if (steady := unstable[f"steady_{column}"]).notna().any():
                marker, name = _REGIMES["unstable"]
                axes.plot(unstable["reynolds"], steady, marker, color="black", label=name)
            if onset > 0:
                error = np.nan_to_num(first["onset_error"]) + 0.002
                band = onset * (1 - error), onset * (1 + error)
                axes.axvspan(*band, color="0.8", zorder=0, label="onset")
            axes.set(xlabel="Reynolds number", ylabel=label)
            style.log_axes(axes)
        style.shared_legend(drawn, columns=5)


def _value(laws: SpacerLaws, column: str, reynolds: float, schmidt: float) -> float:
    return laws.sherwood(reynolds, schmidt) if column == "sherwood" else laws.friction(reynolds)


def _regimes(rows: pd.DataFrame) -> pd.Series:
    regimes = rows["regime"].fillna(STEADY).mask(rows["above_onset"].isna(), "unchecked")
    return regimes.mask(is_unobserved(rows), "unstable")


def plot_comparison(table: pd.DataFrame, labels: pd.Series, png: Path) -> None:
    """Draw mass transfer against the power that it costs, for each m² of membrane.

    Pure numbers would rank spacers otherwise, as each has a hydraulic diameter of its own.
    """
    table = table.assign(k=1e6 * table["mass_transfer_coefficient"]).dropna(subset="sherwood")
    with style.figure(png, 7, 4.4) as drawn:
        axes, groups = drawn.subplots(), table.groupby(labels, sort=False)
        for (name, rows), look in zip(groups, style.series_styles(), strict=False):
            rows = rows.sort_values("pumping_power")
            power, bars = rows["pumping_power"], errors_in(rows, "mass_transfer_coefficient")
            axes.errorbar(
                power, rows["k"], bars * rows["k"], label=style.plain(name), capsize=2, **look
            )
            if (unsteady := is_unobserved(rows)).any():
                label = _REGIMES["unstable"][1]
                axes.plot(power[unsteady], rows["k"][unsteady], "kx", label=label, zorder=3)
        axes.set(xlabel="pumping power (W/m² of membrane)", ylabel="$k$ (µm/s)")
        if len(table):
            style.log_axes(axes)
        style.shared_legend(drawn, columns=3)


def plot_history(summary: pd.DataFrame, history: pd.DataFrame, png: Path) -> None:
    """Draw friction over the whole march with the finer flow, and over its last few waves."""
    rows = summary.drop_duplicates("superficial_velocity").set_index("superficial_velocity")
    marches = history.groupby("superficial_velocity")
    with style.figure(png, 9.5, 0.7 + 2.1 * marches.ngroups) as drawn:
        panels = drawn.subplots(marches.ngroups, 2, squeeze=False, width_ratios=[2.2, 1])
        for (whole, end), (U, march) in zip(panels, marches, strict=True):
            row, time = rows.loc[[U]].iloc[0], 1e3 * march["time"]
            per_gradient = row["friction_factor"] / row["pressure_gradient"]
            f = per_gradient * march["pressure_gradient"]
            steady = per_gradient * row["steady_pressure_gradient"]
            span = _WAVES_SHOWN * 1e3 / row["oscillation_frequency"]
            last = time > time.max() - (span if span > 0 else time.max() / 5)
            for axes, shown in ((whole, time >= 0), (end, last)):
                line = {"color": style.PALETTE[0], "linewidth": 0.8, "label": "at each instant"}
                axes.plot(time[shown], f[shown], **line)
                axes.axhline(row["friction_factor"], color=style.PALETTE[3], label="mean")
                axes.set(xlabel="time (ms)", xmargin=0)
                axes.ticklabel_format(useOffset=False)
            if steady > 0:
                whole.axhline(steady, color="black", linestyle=":", label="unstable steady flow")
            averaged = time[march["is_averaged"]]
            whole.axvspan(averaged.min(), averaged.max(), color="0.9", zorder=0, label="averaged")
            whole.set(ylabel="friction factor $f$", title=f"$U$ = {U:.4g} m/s: {row['regime']}")
            end.set(title="its end")
        style.shared_legend(drawn, columns=4)


def draw_case(summaries: Sequence[Path], out: Path) -> None:
    """Draw all figures of one spacer, into the folder of `out`.

    The maps show the fastest flow that would be observed, or else the slowest.
    """
    results, folder = SpacerResults(summaries[0]), out.parent
    shape = Shape(**json.loads(results.summary["inputs"][0])["spacer"])
    if shape.dimension == 3:
        strands = parquet.read([results.folder / records.STRANDS], records.STRANDS_SCHEMA)
        plot_cell.plot_net(shape, strands, folder / records.NET_FIGURE)
    else:
        plot_cell.plot_cylinders(shape, folder / records.NET_FIGURE)
    membranes = parquet.read([results.folder / records.MEMBRANE], records.MEMBRANE_SCHEMA)
    solved = results.summary.dropna(subset="sherwood").set_index("superficial_velocity")
    slowest = membranes["superficial_velocity"].min()
    shown = max(solved.index[~is_unobserved(solved)], default=slowest)
    marched = solved.dropna(subset="time_step")

    def membrane(velocity: float) -> pd.DataFrame:
        return membranes[membranes["superficial_velocity"] == velocity]

    png = folder / records.MEMBRANE_FIGURE
    plot_cell.plot_membranes(shape, membrane(shown), png, is_mean=shown in marched.index)
    plot_laws(results.summary, results.laws, folder / records.LAWS_FIGURE)
    if len(marched):
        history = parquet.read([results.folder / records.HISTORY], records.HISTORY_SCHEMA)
        plot_history(results.summary, history, folder / records.HISTORY_FIGURE)
    if len(compared := marched.dropna(subset="steady_pressure_gradient")):
        plot_cell.plot_means(shape, membrane(compared.index.max()), folder / records.MEANS_FIGURE)


def draw_sweep(tables: Sequence[Path], png: Path) -> None:
    """Draw named spacers, or a sweep whose points at different speeds are joined."""
    table = parquet.read_table(tables[0])
    keys = [key for key in varied_keys(table) if not key.startswith(_SPEEDS)]
    plot_comparison(table, legend_labels(table, keys, SpacerCase), png)
