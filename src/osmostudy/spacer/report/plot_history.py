"""Friction against time, at each velocity that was marched."""

from pathlib import Path

import pandas as pd

from osmostudy.presentation.style import PALETTE, figure, shared_legend

_WAVES_SHOWN = 4


def plot_history(summary: pd.DataFrame, history: pd.DataFrame, png: Path) -> None:
    """The whole march with the finer flow, and its last few waves beside that."""
    rows = summary.drop_duplicates("superficial_velocity").set_index("superficial_velocity")
    marches = history.groupby("superficial_velocity")
    with figure(png, 9.5, 0.7 + 2.1 * marches.ngroups) as drawn:
        panels = drawn.subplots(marches.ngroups, 2, squeeze=False, width_ratios=[2.2, 1])
        for (whole, end), (U, own) in zip(panels, marches, strict=True):
            row, time = rows.loc[[U]].iloc[0], 1e3 * own["time"]
            per_gradient = row["friction_factor"] / row["pressure_gradient"]
            f, steady = (
                per_gradient * G
                for G in (own["pressure_gradient"], row["steady_pressure_gradient"])
            )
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
            averaged = time[own["is_averaged"]]
            whole.axvspan(averaged.min(), averaged.max(), color="0.9", zorder=0, label="averaged")
            whole.set(ylabel="friction factor $f$", title=f"$U$ = {U:.4g} m/s: {row['regime']}")
            end.set(title="its end")
        shared_legend(drawn, columns=4)
