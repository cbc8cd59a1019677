"""Error against time, on one cube."""

from pathlib import Path

import pandas as pd

from osmostudy.paper.report.benchmark import unbeaten
from osmostudy.paper.report.plot_convergence import error_label
from osmostudy.presentation.style import figure, log_axes, scheme_style, shared_legend


def plot_benchmark(table: pd.DataFrame, png: Path) -> None:
    solved = table.dropna(subset="error_u")
    labels = {f"error_{field}": error_label(field) for field in ("u", "p", "theta")}
    labels["divergence"] = r"$\|\mathrm{div}\,u_h\|$"
    with figure(png, 9.5, 3.5) as drawn:
        for axes, (error, label) in zip(drawn.subplots(1, 4), labels.items(), strict=True):
            axes.set(xlabel="time to solution (s)", ylabel=label)
            if solved.empty:
                continue
            if error != "divergence":
                best = unbeaten(solved, error)
                front = {
                    "color": "0.6",
                    "linewidth": 0.8,
                    "label": "best for the time, on this mesh",
                }
                axes.step(best["total_s"], best[error], where="post", **front)
            for row in solved.to_dict("records"):
                style = {"label": row["scheme"], "markersize": 6, **scheme_style(row["scheme"])}
                axes.plot(row["total_s"], row[error], linestyle="", markeredgewidth=1.3, **style)
            log_axes(axes)
        shared_legend(drawn, columns=6)
