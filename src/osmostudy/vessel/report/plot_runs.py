"""Each measured run against what the fitted membrane predicts for it."""

from pathlib import Path

import pandas as pd

from osmostudy.inputs.plausible import SIZES
from osmostudy.presentation.style import PALETTE, figure, shared_legend

_PANELS = {
    "permeate_flow": ("permeate", "m³/h"),
    "permeate_concentration": ("permeate's salt", "mg/L"),
    "pressure_drop": ("pressure drop", "bar"),
}
_MOST_NUMBERED = 10


def plot_runs(runs: pd.DataFrame, png: Path) -> None:
    names = [name for name in _PANELS if runs[name].notna().any()]
    with figure(png, 3.9 * len(names), 4.2) as drawn:
        for axes, name in zip(drawn.subplots(1, len(names)), names, strict=True):
            (label, unit), own = _PANELS[name], runs.dropna(subset=name)
            x, y = (own[column] / SIZES[unit] for column in (name, f"predicted_{name}"))
            used = own["is_fitted"]
            axes.plot(x[used], y[used], "o", color=PALETTE[0], mfc="none", label="fitted")
            if not used.all():
                axes.plot(x[~used], y[~used], "x", color=PALETTE[3], label="left out, by run")
            for at in own.index[~used][:_MOST_NUMBERED]:
                axes.annotate(own["run"][at], (x[at], y[at]), (4, 4), textcoords="offset points")
            ends = [*axes.get_xlim(), *axes.get_ylim()]
            both = min(ends), max(ends)
            axes.plot(both, both, color="0.6", linewidth=0.8, zorder=0, label="equal")
            axes.set(xlim=both, ylim=both, title=f"{label} ({unit})")
            axes.set(xlabel="measured", ylabel="predicted")
        shared_legend(drawn, columns=3)
