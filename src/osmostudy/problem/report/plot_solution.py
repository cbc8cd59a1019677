"""A problem's fields on a plane, from their values on a grid."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from osmostudy.presentation import style

_CLIPPED = 0.5  # per cent at each end of the pressure's colours, which a corner would take up


def plot_solution(samples: pd.DataFrame, count: int) -> Figure:
    """Draw `count` × `count` samples, which run along the last coordinate first."""
    up = "z" if "z" in samples else "y"
    grid = {name: values.to_numpy().reshape(count, count).T for name, values in samples.items()}
    x, y = grid["x"][0], grid[up][:, 0]
    speed = np.linalg.norm([grid[f"u_{axis}"] for axis in "xyz" if axis in grid], axis=0)
    scalars = list(samples)[list(samples).index("theta") :]
    panels = {
        "speed": (speed, "viridis"),
        "p": (grid["p"], "cividis"),
        **{
            "θ" if name == "theta" else style.plain(name): (grid[name], "magma") for name in scalars
        },
    }
    aspect = float(np.clip(np.ptp(y) / np.ptp(x), 0.15, 2))
    is_long = aspect < 0.5
    rows = math.ceil(len(panels) / (1 if is_long else 3))
    columns = math.ceil(len(panels) / rows)
    size = (
        (8, rows * (6.5 * aspect + 0.6))
        if is_long
        else (3.5 * columns, rows * (2.4 * aspect + 0.8))
    )
    with style.figure(None, *size) as drawn:
        each = [drawn.add_subplot(rows, columns, 1 + at) for at in range(len(panels))]
        for axes, (label, (values, colours)) in zip(each, panels.items(), strict=True):
            share = _CLIPPED if label == "p" else 0
            limits = np.nanpercentile(values, [share, 100 - share])
            shown = axes.pcolormesh(x, y, values, cmap=colours, clim=limits, rasterized=True)
            bar = axes.inset_axes((1.03, 0, 0.02 if is_long else 0.05, 1))
            drawn.colorbar(shown, cax=bar, extend="both" if share else "neither")
            axes.set(
                title=label,
                xlabel="x",
                ylabel=up,
                box_aspect=aspect,
                xlim=x[[0, -1]],
                ylim=y[[0, -1]],
            )
        if np.nanmax(speed) > 0:
            u, v = (np.ma.masked_invalid(grid[f"u_{axis}"]) for axis in ("x", up))
            each[0].streamplot(x, y, u, v, color="white", linewidth=0.5, arrowsize=0.6)
    return drawn
