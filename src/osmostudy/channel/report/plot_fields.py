"""A channel's fields: in its plane, or for one in 3D on its membranes."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from osmostudy.channel.inputs import ChannelCase
from osmostudy.presentation import style
from osmostudy.presentation.table import labelled
from osmostudy.records.fields import QUARTERS, FieldSample

FLUX = labelled("permeate_velocity")
WALL = labelled("concentration", "wall concentration")
SHEAR = labelled("shear_stress")
_CONCENTRATION = labelled("concentration")


class _ChannelFields(NamedTuple):
    """One stream's fields. Its lengths are in mm."""

    mesh: Triangulation
    velocity: NDArray
    concentration: NDArray
    spacer: NDArray | None
    """The centre of its first spacer."""
    window: NDArray | None
    """The range of x around that spacer."""


def plot_plane(sample: FieldSample, case: ChannelCase, png: Path, title: str) -> None:
    """Draw the speed, each stream's salt on its own scale, and a close view of its first spacer."""
    streams = [_stream(sample, case, is_other=False)]
    streams += [_stream(sample, case, is_other=True)] if case.other_side else []
    close = [one for one in streams if one.spacer is not None]
    heights = [1] * (1 + len(streams)) + [1.7] * len(close)
    with style.figure(png, 9.5, 0.9 + 1.44 * sum(heights)) as drawn:
        drawn.suptitle(title, visible=bool(title))
        speeds, *panels = drawn.subplots(len(heights), height_ratios=heights)
        speed = np.linalg.norm(sample.velocity, axis=1)
        _field(drawn, speeds, _mesh(sample.points, sample.cells), speed, "speed (m/s)", "viridis")
        for axes, one in zip(panels, [*streams, *close], strict=True):
            _field(drawn, axes, one.mesh, one.concentration, _CONCENTRATION.header, "magma_r")
        for axes, one in zip(panels[len(streams) :], close, strict=True):
            _streamlines(axes, one)
            axes.set(xlim=one.window, aspect="equal")
        if case.other_side:
            speeds.axhline(0, color="white", linewidth=1)
            panels[0].set(title="the stream on the active layer, from the left")
            start = "right" if case.other_side.direction == "counter" else "left"
            panels[1].set(title=f"the other stream, from the {start}")


def _mesh(points: NDArray, cells: NDArray) -> Triangulation:
    return Triangulation(1e3 * points[:, 0], 1e3 * points[:, 1], cells[:, QUARTERS].reshape(-1, 3))


def _stream(sample: FieldSample, case: ChannelCase, *, is_other: bool) -> _ChannelFields:
    cells, geometry, turn = sample.cells, case.geometry, np.ones(2)
    if case.other_side:
        cells = cells[(sample.points[cells, 1].mean(axis=1) < 0) == is_other]
        if is_other:
            geometry = case.from_the_other_side().geometry
            turn = np.array([-1 if case.other_side.direction == "counter" else 1, -1])
    used, numbers = np.unique(cells, return_inverse=True)
    mesh, spacer, window = _mesh(sample.points[used], numbers.reshape(cells.shape)), None, None
    if (circles := geometry.circles()) and geometry.height:
        scale, length = 1e3 * geometry.height * turn, 1e3 * geometry.height * geometry.aspect
        spacer = scale * circles[0][:2] + [length if turn[0] < 0 else 0, 0]
        window = np.sort(spacer[0] + scale[0] * np.array([-1.2, 3.3])).clip(0, length)
    salt = sample.concentration[used] / _CONCENTRATION.unit
    return _ChannelFields(mesh, sample.velocity[used], salt, spacer, window)


def _field(
    drawn: Figure, axes: Axes, mesh: Triangulation, values: NDArray, label: str, colours: str
) -> None:
    shown = axes.tripcolor(mesh, values, shading="gouraud", cmap=colours, rasterized=True)
    drawn.colorbar(shown, label=label.replace(" (", "\n("), pad=0.01, aspect=10)
    axes.set(xlabel="$x$ (mm)", ylabel="$y$ (mm)", facecolor="0.7")
    axes.margins(0)


def _streamlines(axes: Axes, stream: _ChannelFields) -> None:
    """Draw streamlines, closer together near the spacer's own, so that its eddies show."""
    mesh, velocity, _, spacer, _ = stream
    assert spacer is not None
    psi = _stream_function(mesh, velocity)
    on_spacer = psi[np.hypot(mesh.x - spacer[0], mesh.y - spacer[1]).argmin()]
    steps = np.r_[0.0005, 0.003, 0.008, 0.016, np.linspace(0.06, 0.94, 9)]
    levels = on_spacer + np.r_[-steps[::-1], steps] * np.ptp(psi[mesh.x < 1e-9 * mesh.x.max()])
    axes.tricontour(mesh, psi, levels, colors="#1a7fc4", linewidths=0.5, linestyles="-")


def _stream_function(mesh: Triangulation, velocity: NDArray) -> NDArray:
    """Fit dψ = u dy − v dx along the edges by least squares, trusting short ones most."""
    start, end = mesh.edges.T
    dx, dy = mesh.x[end] - mesh.x[start], mesh.y[end] - mesh.y[start]
    u, v, _ = (velocity[start] + velocity[end]).T / 2
    weight, rows = 1 / np.hypot(dx, dy), np.arange(len(start))
    entries = np.r_[-weight, weight], (np.r_[rows, rows], np.r_[start, end])
    difference = coo_array(entries).tocsc()[:, 1:]
    flux = weight * (u * dy - v * dx)
    return np.r_[0, spsolve((difference.T @ difference).tocsc(), difference.T @ flux)]


def plot_membrane_maps(membrane: pd.DataFrame, png: Path, title: str) -> None:
    """Draw each membrane of a 3D channel, seen along the axis on which it is thinnest."""
    sides = membrane.groupby("side")
    shown = FLUX, WALL, SHEAR
    with style.figure(png, 9.5, 6.5) as drawn:
        drawn.suptitle(title, visible=bool(title))
        panels = drawn.subplots(len(shown), sides.ngroups, squeeze=False)
        for row, one in zip(panels, shown, strict=True):
            column, factor, label = one.name, 1 / one.unit, one.header
            low, high = factor * membrane[column].quantile([0.002, 0.998])
            colours = "magma_r" if column == "concentration" else "viridis"
            for axes, (side, points) in zip(row, sides, strict=True):
                extent = points[["x", "y", "z"]].max() - points[["x", "y", "z"]].min()
                along, across = extent.sort_values(ascending=False).index[:2]
                x, y = 1e3 * points[along], 1e3 * points[across]
                image = style.surface_map(axes, x, y, factor * points[column], colours, (low, high))
                axes.set(xlabel=f"${along}$ (mm)", ylabel=f"${across}$ (mm)")
                axes.set(title=f"{side} membrane" if one is FLUX else None)
            drawn.colorbar(image, ax=row, label=label.replace(" (", "\n("), pad=0.01, aspect=10)
