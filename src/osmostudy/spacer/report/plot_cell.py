"""Pictures of a spacer and of its membranes, with the cell repeated so that the pattern shows."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Circle
from numpy.typing import NDArray

from osmostudy.presentation.style import PALETTE, figure, shared_legend, surface_map
from osmostudy.spacer.geometry.shape import Shape

_SHOWN = [
    ("mass_transfer_coefficient", 1e6, "local $k$ (µm/s)", "YlGnBu_r"),
    ("shear_stress", 1, "wall shear (Pa)", "viridis"),
]
_TILT, _LIGHT = np.radians(40), np.array([-0.3, -0.5, 0.81])


def _shifts(shape: Shape, reach: int) -> NDArray:
    counts = list(product(range(-reach, reach + 1), repeat=shape.dimension - 1))
    return 1e3 * shape.thickness * np.array(counts) @ np.array(shape.cell())


def plot_net(shape: Shape, strands: pd.DataFrame, png: Path) -> None:
    """Draw a net obliquely from above, with the farthest triangles painted first."""
    one = 1e3 * strands[["x", "y", "z"]].to_numpy().reshape(-1, 3, 3)
    triangles = np.concatenate([one + np.r_[shift, 0] for shift in _shifts(shape, 1)])
    normals = np.cross(*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1))
    up, towards = np.array([[0, np.cos(_TILT), np.sin(_TILT)], [0, -np.sin(_TILT), np.cos(_TILT)]])
    normals *= np.sign(normals @ towards)[:, None] / np.linalg.norm(normals, axis=1, keepdims=True)
    brightness = 0.3 + 0.7 * (normals @ _LIGHT).clip(0)[:, None]
    height = (triangles[..., 2].mean(axis=1, keepdims=True) / (1e3 * shape.thickness)).clip(0, 1)
    colours = brightness * (np.array([0.15, 0.4, 0.7]) + height * [0.45, 0.45, 0.3])
    order = np.argsort(triangles.mean(axis=1) @ towards)
    flat = np.stack([triangles[..., 0], triangles @ up], axis=2)[order]
    with figure(png, 7, 5) as drawn:
        axes = drawn.subplots()
        look = {"facecolors": colours[order], "edgecolors": colours[order], "linewidths": 0.2}
        axes.add_collection(PolyCollection(list(flat), rasterized=True, **look))
        axes.autoscale()
        axes.set(aspect="equal", yticks=[], xlabel="$x$ (mm), along the flow →")
        axes.spines[["left", "right", "top"]].set_visible(False)


def plot_cylinders(shape: Shape, png: Path) -> None:
    H, strands, period = 1e3 * shape.thickness, shape.strands(), shape.cell()[0][0]
    with figure(png, 7, 1.8) as drawn:
        axes = drawn.subplots()
        for cell, (at, strand) in product(range(2), enumerate(strands)):
            centre = H * period * (cell + (at + 0.5) / len(strands)), H * strand.height
            axes.add_patch(Circle(centre, H * strand.radius, color=PALETTE[0]))
        axes.set(xlim=(0, 2 * H * period), ylim=(0, H), aspect="equal")
        axes.set(xlabel="$x$ (mm), along the flow →", ylabel="$z$ (mm)")


def plot_membranes(shape: Shape, membrane: pd.DataFrame, png: Path, *, is_mean: bool) -> None:
    """Draw both membranes at one velocity. If its numbers were withheld, draw the steady flow's."""
    note = ", mean over time" if is_mean else ""
    if membrane["shear_stress"].isna().all():
        membrane, note = _of_the_steady_flow(membrane), ", in a steady flow that is not to be used"
    sides = {f"{side} membrane": points for side, points in membrane.groupby("side")}
    _side_by_side(shape, sides, note, png)


def _of_the_steady_flow(membrane: pd.DataFrame) -> pd.DataFrame:
    return membrane.assign(**{column: membrane[f"steady_{column}"] for column, *_ in _SHOWN})


def plot_means(shape: Shape, membrane: pd.DataFrame, png: Path) -> None:
    """Draw the bottom membrane at one velocity, under the real flow and under the steady one."""
    mean = membrane[membrane["side"] == "bottom"]
    flows = {"mean over time": mean, "unstable steady flow": _of_the_steady_flow(mean)}
    _side_by_side(shape, flows, ", bottom membrane", png)


def _side_by_side(shape: Shape, parts: dict[str, pd.DataFrame], note: str, png: Path) -> None:
    """Draw two maps on one scale, or in 2D two curves."""
    both, is_3d = pd.concat(parts.values()), shape.dimension == 3
    with figure(png, 9.5, 7.4 if is_3d else 4.6) as drawn:
        U = both["superficial_velocity"].iloc[0]
        drawn.suptitle(f"$U$ = {U:.4g} m/s, from left to right{note}")
        panels = drawn.subplots(2, 2 if is_3d else 1, sharex=True, sharey=is_3d, squeeze=False)
        for row, (column, factor, label, colours) in zip(panels, _SHOWN, strict=True):
            top = factor * both[column].quantile(0.98)
            for at, (name, points) in enumerate(parts.items()):
                values = factor * points[column].to_numpy()
                if is_3d:
                    image = _tiled(row[at], shape, points, values, colours, top)
                    row[at].set(title=name)
                else:
                    _along(row[0], shape, points, values, name, PALETTE[at])
            if is_3d:
                drawn.colorbar(image, ax=row, label=label, extend="max", shrink=0.9)
            else:
                row[0].set(ylabel=label)
        for axes in panels[-1]:
            axes.set(xlabel="$x$ (mm)")
        shared_legend(drawn, columns=2)


def _tiled(
    axes: Axes, shape: Shape, points: pd.DataFrame, values: NDArray, colours: str, top: float
) -> Any:
    half = 1.3e3 * shape.thickness * shape.cell_size**0.5 * np.array([1.25, 1])
    places = 1e3 * points[["x", "y"]].to_numpy()
    everywhere = (places - places.mean(axis=0) + _shifts(shape, 5)[:, None]).reshape(-1, 2)
    seen = (np.abs(everywhere) < 1.1 * half).all(axis=1)
    x, y = everywhere[seen].T
    image = surface_map(axes, x, y, np.resize(values, len(seen))[seen], colours, (0, top))
    axes.set(xlim=(-half[0], half[0]), ylim=(-half[1], half[1]), aspect="equal", ylabel="$y$ (mm)")
    return image


def _along(
    axes: Axes, shape: Shape, points: pd.DataFrame, values: NDArray, name: str, colour: str
) -> None:
    order = points["x"].to_numpy().argsort()
    x = 1e3 * points["x"].to_numpy()[order] + _shifts(shape, 1)[1:, :1]
    axes.plot(x.ravel(), np.tile(values[order], 2), color=colour, label=name)
