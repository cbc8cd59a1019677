"""Values at scattered points of a surface, as a coloured map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation


def surface_map(
    axes: Axes, x: Any, y: Any, values: Any, colours: str, limits: tuple[float, float]
) -> Any:
    """Points that are seen one behind the other count once."""
    points, first = np.unique(np.c_[x, y].round(9), axis=0, return_index=True)
    look: dict[str, Any] = {
        "cmap": colours,
        "vmin": limits[0],
        "vmax": limits[1],
        "rasterized": True,
    }
    mesh = Triangulation(*points.T)
    axes.margins(0)
    return axes.tripcolor(mesh, np.asarray(values)[first], shading="gouraud", **look)
