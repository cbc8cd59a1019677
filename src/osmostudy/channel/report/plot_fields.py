"""The figures of one channel: its fields, with streamlines round a spacer, and its profiles."""

import json
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from osmostudy.channel.geometry import Geometry
from osmostudy.channel.records import FIELDS, FIELDS_FIGURE, MEMBRANE_FIGURE
from osmostudy.channel.report.plot_membrane import PROFILES, plot_membranes
from osmostudy.channel.results import ChannelResults
from osmostudy.presentation.maps import surface_map
from osmostudy.presentation.style import figure
from osmostudy.records.fields import FieldSample, read_fields

_QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]  # of a quadratic triangle
_CONCENTRATION = "concentration (mol/m³)"


def draw_case(results: ChannelResults) -> None:
    folder = results.folder
    plot_membranes([results], folder / MEMBRANE_FIGURE)
    if results.membrane["z"].notna().any():
        _plot_membrane_maps(results, folder / FIELDS_FIGURE)
    else:
        geometry = Geometry(**json.loads(results.summary["inputs"][0])["geometry"])
        _plot_plane(read_fields(folder / FIELDS), geometry, folder / FIELDS_FIGURE)


def _plot_plane(sample: FieldSample, geometry: Geometry, png: Path) -> None:
    triangles = sample.cells[:, _QUARTERS].reshape(-1, 3)
    mesh = Triangulation(1e3 * sample.points[:, 0], 1e3 * sample.points[:, 1], triangles)
    circles = geometry.circles()
    with figure(png, 9.5, 6.2 if circles else 3.8) as drawn:
        panels = drawn.subplots(3, height_ratios=[1, 1, 1.7]) if circles else drawn.subplots(2)
        speed = np.linalg.norm(sample.velocity, axis=1)
        _field(drawn, panels[0], mesh, speed, "speed (m/s)", "viridis")
        _field(drawn, panels[1], mesh, sample.concentration, _CONCENTRATION, "magma_r")
        if circles and geometry.height:
            _field(drawn, panels[2], mesh, sample.concentration, _CONCENTRATION, "magma_r")
            centre = 1e3 * geometry.height * np.array(circles[0][:2])
            _streamlines(panels[2], mesh, sample.velocity, centre)
            window = 1e3 * geometry.height * (circles[0].x + np.array([-1.2, 3.3]))
            panels[2].set(xlim=window.clip(0, mesh.x.max()), aspect="equal")


def _field(
    drawn: Figure, axes: Axes, mesh: Triangulation, values: NDArray, label: str, colours: str
) -> None:
    shown = axes.tripcolor(mesh, values, shading="gouraud", cmap=colours, rasterized=True)
    drawn.colorbar(shown, label=label.replace(" (", "\n("), pad=0.01, aspect=10)
    axes.set(xlabel="$x$ (mm)", ylabel="$y$ (mm)", facecolor="0.7")
    axes.margins(0)


def _streamlines(axes: Axes, mesh: Triangulation, velocity: NDArray, spacer: NDArray) -> None:
    """Contours of the stream function, closer together near its value on the spacer: the eddies."""
    psi = _stream_function(mesh, velocity)
    on_spacer = psi[np.hypot(mesh.x - spacer[0], mesh.y - spacer[1]).argmin()]
    steps = np.r_[0.0005, 0.003, 0.008, 0.016, np.linspace(0.06, 0.94, 9)]
    levels = on_spacer + np.r_[-steps[::-1], steps] * np.ptp(psi[mesh.x < 1e-9 * mesh.x.max()])
    axes.tricontour(mesh, psi, levels, colors="#0b4f7c", linewidths=0.5, linestyles="-")


def _stream_function(mesh: Triangulation, velocity: NDArray) -> NDArray:
    """The least-squares fit of dψ = u dy − v dx along the edges, trusting short ones most."""
    start, end = mesh.edges.T
    dx, dy = mesh.x[end] - mesh.x[start], mesh.y[end] - mesh.y[start]
    u, v, _ = (velocity[start] + velocity[end]).T / 2
    weight, rows = 1 / np.hypot(dx, dy), np.arange(len(start))
    entries = np.r_[-weight, weight], (np.r_[rows, rows], np.r_[start, end])
    difference = coo_array(entries).tocsc()[:, 1:]
    flux = weight * (u * dy - v * dx)
    return np.r_[0, spsolve((difference.T @ difference).tocsc(), difference.T @ flux)]


def _plot_membrane_maps(results: ChannelResults, png: Path) -> None:
    """Each membrane of a 3D channel, seen along the axis on which it is thinnest."""
    sides = results.membrane.groupby("side")
    shown = [profile for profile in PROFILES if profile[0] != "pressure"]
    with figure(png, 9.5, 6.5) as drawn:
        panels = drawn.subplots(len(shown), sides.ngroups, squeeze=False)
        for row, (column, factor, label) in zip(panels, shown, strict=True):
            low, high = factor * results.membrane[column].quantile([0.002, 0.998])
            colours = "magma_r" if column == "concentration" else "viridis"
            for axes, (side, points) in zip(row, sides, strict=True):
                extent = points[["x", "y", "z"]].max() - points[["x", "y", "z"]].min()
                along, across = extent.sort_values(ascending=False).index[:2]
                x, y = 1e3 * points[along], 1e3 * points[across]
                image = surface_map(axes, x, y, factor * points[column], colours, (low, high))
                axes.set(xlabel=f"${along}$ (mm)", ylabel=f"${across}$ (mm)")
                axes.set(title=f"{side} membrane" if column == shown[0][0] else None)
            drawn.colorbar(image, ax=row, label=label.replace(" (", "\n("), pad=0.01, aspect=10)
