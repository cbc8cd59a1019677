"""The figure of a fit: what it predicts, against what was measured."""

from pathlib import Path

import pandas as pd

from osmostudy.presentation.style import PALETTE, figure, shared_legend
from osmostudy.presentation.table import columns

_READINGS = columns("permeate_flow permeate_concentration salt_flux pressure_drop")
_MOST_NUMBERED = 10


def plot_runs(runs: pd.DataFrame, png: Path) -> None:
    shown = [one for one in _READINGS if one.name in runs and runs[one.name].notna().any()]
    with figure(png, 3.9 * len(shown), 4.2) as drawn:
        for axes, reading in zip(drawn.subplots(1, len(shown)), shown, strict=True):
            name, read = reading.name, runs.dropna(subset=reading.name)
            x, y = (read[column] / reading.unit for column in (name, f"predicted_{name}"))
            used = read["is_fitted"]
            axes.plot(x[used], y[used], "o", color=PALETTE[0], mfc="none", label="fitted")
            if not used.all():
                axes.plot(x[~used], y[~used], "x", color=PALETTE[3], label="left out, by run")
            for at in read.index[~used][:_MOST_NUMBERED]:
                axes.annotate(read["run"][at], (x[at], y[at]), (4, 4), textcoords="offset points")
            ends = [*axes.get_xlim(), *axes.get_ylim()]
            both = min(ends), max(ends)
            axes.plot(both, both, color="0.6", linewidth=0.8, zorder=0, label="equal")
            axes.set(xlim=both, ylim=both, title=reading.header)
            axes.set(xlabel="measured", ylabel="predicted")
            axes.ticklabel_format(scilimits=(-2, 5))
        shared_legend(drawn, columns=3)
