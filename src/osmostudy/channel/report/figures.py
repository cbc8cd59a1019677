"""The figures of channels: their fields, their membranes' profiles, and their sweeps."""

import json
from collections.abc import Callable, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from osmostudy.channel.geometry import Geometry
from osmostudy.channel.records import FIELDS, FIELDS_FIGURE, MEMBRANE_FIGURE
from osmostudy.channel.report.tables import correlations, series_labels
from osmostudy.channel.results import ChannelResults, read
from osmostudy.presentation import style
from osmostudy.records.fields import QUARTERS, FieldSample, read_fields
from osmostudy.records.parquet import read_table

# Column, factor from SI, and label.
PROFILES = [
    ("permeate_velocity", 1e6, "permeate velocity (µm/s)"),
    ("concentration", 1, "wall concentration (mol/m³)"),
    ("pressure", 1, "pressure (Pa)"),
    ("shear_stress", 1, "shear stress (Pa)"),
]
_CONCENTRATION = "concentration (mol/m³)"
FIGURES: dict[str, Callable[[Sequence[Path], Path], None]] = {
    "channel-sweep": lambda tables, png: plot_sweep(read_table(tables[0]), png),
    "case": lambda summaries, _: draw_case(read(summaries[0])),
    "membranes": lambda summaries, png: plot_membranes(list(map(read, summaries)), png),
}


def plot_membranes(channels: Sequence[ChannelResults], png: Path) -> None:
    """Draw profiles, dashed for a top membrane. In 3D each of its points is a dot."""
    with style.figure(png, 9.5, 5.8) as drawn:
        panels = drawn.subplots(2, 2, sharex=True).ravel()
        for channel, colour in zip(channels, cycle(style.PALETTE)):
            sides = channel.membrane.groupby("side")
            for side, rows in sides:
                name = channel.folder.resolve().name
                label = style.plain(f"{name}, {side}" if sides.ngroups > 1 else name)
                line = ("-" if side == "bottom" else "--") if rows["z"].isna().all() else "."
                along = 1e3 * rows["distance"].fillna(rows["x"])
                for axes, (column, factor, _) in zip(panels, PROFILES, strict=True):
                    look = {"color": colour, "label": label, "linewidth": 1.1, "markersize": 1}
                    axes.plot(along, factor * rows[column], line, **look)
        for axes, (_, _, label) in zip(panels, PROFILES, strict=True):
            axes.set(ylabel=label)
        for axes in panels[2:]:
            axes.set(xlabel="distance from the inlet (mm)")
        style.shared_legend(drawn, columns=4)


def plot_sweep(table: pd.DataFrame, png: Path) -> None:
    """Draw flux against pressure drop, with error bars, and any correlations as dashes."""
    fits = correlations(table).set_index("series")
    with style.figure(png, 5 if fits.empty else 9.5, 3.6) as drawn:
        trade, *numbers = drawn.subplots(1, 1 if fits.empty else 3, squeeze=False)[0]
        groups = table.groupby(series_labels(table), sort=False)
        for (label, rows), look in zip(groups, style.series_styles(), strict=False):
            rows = rows.sort_values("pressure_drop")
            drop, flux = rows["pressure_drop"], 1e6 * rows["mean_permeate_velocity"]
            error = rows["estimated_error"].fillna(0)
            name = style.plain(label) if groups.ngroups > 1 else None
            trade.errorbar(drop, flux, error * flux.abs(), error * drop.abs(), label=name, **look)
            if label in fits.index:
                fit, reynolds = fits.loc[label], rows["reynolds"]
                sherwood = fit["sherwood_coefficient"] * reynolds ** fit["sherwood_exponent"]
                friction = fit["friction_coefficient"] * reynolds ** fit["friction_exponent"]
                sherwood *= np.cbrt(rows["schmidt"])
                fitted = {"sherwood": sherwood, "friction_factor": friction}
                for axes, (column, line) in zip(numbers, fitted.items(), strict=True):
                    axes.plot(reynolds, rows[column], linestyle="", **look)
                    axes.plot(reynolds, line, "--", color=look["color"], linewidth=0.9)
        trade.set(xlabel="pressure drop (Pa)", ylabel="mean permeate velocity (µm/s)")
        for axes, label in zip(numbers, ("Sherwood number", "Darcy friction factor"), strict=False):
            axes.set(xlabel="Reynolds number", ylabel=label)
        style.shared_legend(drawn, columns=2 if fits.empty else 4)


def draw_case(results: ChannelResults) -> None:
    folder = results.folder
    plot_membranes([results], folder / MEMBRANE_FIGURE)
    if results.membrane["z"].notna().any():
        _plot_membrane_maps(results, folder / FIELDS_FIGURE)
    else:
        geometry = Geometry(**json.loads(results.summary["inputs"][0])["geometry"])
        _plot_plane(read_fields(folder / FIELDS), geometry, folder / FIELDS_FIGURE)


def _plot_plane(sample: FieldSample, geometry: Geometry, png: Path) -> None:
    triangles = sample.cells[:, QUARTERS].reshape(-1, 3)
    mesh = Triangulation(1e3 * sample.points[:, 0], 1e3 * sample.points[:, 1], triangles)
    circles = geometry.circles()
    with style.figure(png, 9.5, 6.2 if circles else 3.8) as drawn:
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
    """Draw streamlines, closer together near the spacer's own, so that its eddies show."""
    psi = _stream_function(mesh, velocity)
    on_spacer = psi[np.hypot(mesh.x - spacer[0], mesh.y - spacer[1]).argmin()]
    steps = np.r_[0.0005, 0.003, 0.008, 0.016, np.linspace(0.06, 0.94, 9)]
    levels = on_spacer + np.r_[-steps[::-1], steps] * np.ptp(psi[mesh.x < 1e-9 * mesh.x.max()])
    axes.tricontour(mesh, psi, levels, colors="#0b4f7c", linewidths=0.5, linestyles="-")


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


def _plot_membrane_maps(results: ChannelResults, png: Path) -> None:
    """Draw each membrane of a 3D channel, seen along the axis on which it is thinnest."""
    sides = results.membrane.groupby("side")
    shown = [profile for profile in PROFILES if profile[0] != "pressure"]
    with style.figure(png, 9.5, 6.5) as drawn:
        panels = drawn.subplots(len(shown), sides.ngroups, squeeze=False)
        for row, (column, factor, label) in zip(panels, shown, strict=True):
            low, high = factor * results.membrane[column].quantile([0.002, 0.998])
            colours = "magma_r" if column == "concentration" else "viridis"
            for axes, (side, points) in zip(row, sides, strict=True):
                extent = points[["x", "y", "z"]].max() - points[["x", "y", "z"]].min()
                along, across = extent.sort_values(ascending=False).index[:2]
                x, y = 1e3 * points[along], 1e3 * points[across]
                image = style.surface_map(axes, x, y, factor * points[column], colours, (low, high))
                axes.set(xlabel=f"${along}$ (mm)", ylabel=f"${across}$ (mm)")
                axes.set(title=f"{side} membrane" if column == shown[0][0] else None)
            drawn.colorbar(image, ax=row, label=label.replace(" (", "\n("), pad=0.01, aspect=10)
