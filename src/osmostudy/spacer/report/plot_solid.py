"""A user's solid as it was understood: in its cell from above, and in the gap from the side."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Polygon, Rectangle
from numpy.typing import NDArray

from osmostudy.presentation.style import PALETTE, figure

_KEPT, _COPY, _CUT = np.array([[0.2, 0.5, 0.8], [0.8, 0.84, 0.88], [0.95, 0.55, 0.15]])


def plot_solid(solid: Any, thickness: float, png: Path) -> None:
    """Draw the solid that `cad.understanding` has found."""
    mm, periods = 1e3 * thickness, np.pad(solid.periods, ((0, 0), (0, 1)))
    with figure(png, 9.5, 4.8) as drawn:
        panels = drawn.subplot_mosaic([["above", "x"], ["above", "y"]])
        above = panels["above"]
        for part, counts in product((_tops(solid), solid.wetted), product((-1, 0, 1), repeat=2)):
            colour = _COPY if any(counts) else _KEPT
            _paint(above, mm * (part + counts @ periods), (0, 1, 2), colour)
        corners = solid.corner + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ solid.periods
        above.add_patch(Polygon(mm * corners, fill=False, linestyle="--", color="black"))
        above.set(xlabel="$x$ (mm)", ylabel="$y$ (mm)", aspect="equal")
        above.set_title(f"One cell among its copies; porosity {solid.porosity:.4f}")
        for name, view in (("x", (0, 2, 1)), ("y", (1, 2, 0))):
            axes = panels[name]
            _paint(axes, mm * solid.drawn, view, _CUT)
            gap = Rectangle((0, 0), 1, mm, transform=axes.get_yaxis_transform())
            _paint(axes, mm * solid.drawn, view, _KEPT).set_clip_path(gap)
            for z in (0, mm):
                axes.axhline(z, color=PALETTE[6], linewidth=1)
            height = "above the lower\nmembrane (mm)"
            axes.set(xlabel=f"${name}$ (mm)", ylabel=height, aspect="equal")
        panels["x"].set_title("Between the membranes; orange is cut away")


def _tops(solid: Any) -> NDArray:
    """Return what reaches the upper membrane, moved into the cell, to fill the surface's holes."""
    tops = solid.drawn[solid.drawn[..., 2].max(axis=1) > solid.height - 1e-3]
    cells = np.floor((tops[..., :2].mean(axis=1) - solid.corner) @ np.linalg.inv(solid.periods))
    return tops - np.pad(cells @ solid.periods, ((0, 0), (0, 1)))[:, None]


def _paint(
    axes: Axes, triangles: NDArray, view: tuple[int, int, int], colour: NDArray
) -> PolyCollection:
    """Paint triangles. `view` names the axes to the right, upwards, and towards the eye."""
    seen = triangles[..., view]
    seen = seen[np.argsort(seen[..., 2].mean(axis=1))]
    normals = np.cross(seen[:, 1] - seen[:, 0], seen[:, 2] - seen[:, 0])
    facing = np.abs(normals[:, 2:]) / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300)
    shades = colour * (0.6 + 0.4 * facing)
    look = {"facecolors": shades, "edgecolors": shades, "linewidths": 0.3, "rasterized": True}
    axes.add_collection(painted := PolyCollection(list(seen[..., :2]), **look))
    axes.autoscale()
    return painted
