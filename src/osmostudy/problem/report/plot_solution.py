"""A problem's fields as maps on its own cells, and as profiles along a line."""

import math
from collections.abc import Sequence
from itertools import batched

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation
from numpy.typing import NDArray

from osmostudy.errors import InputError
from osmostudy.presentation import style
from osmostudy.presentation.symbols import name_label
from osmostudy.problem.records import ROUNDING
from osmostudy.problem.report.plane_section import Cells, Section
from osmostudy.problem.report.plot_request import Request, is_within
from osmostudy.problem.report.streamlines import Streamlines

_COLUMN, _PROFILE_HEIGHT, _TALLEST_MAP = 3.4, 1.6, 4  # in inches
_TRUE_ASPECTS = 0.1, 5  # a domain that is thinner is stretched
_CLIPPED = 0.005  # the share of the area at each end of the pressure's range that a peak may take
_MOST_VECTOR_SEGMENTS = 4000  # more are drawn as pixels, which keeps a PDF or an SVG file small
_VELOCITY = "u_x", "u_y", "u_z"


def plot_solution(
    request: Request, cells: Cells | None, scalars: Sequence[str], profile: pd.DataFrame | None
) -> Figure:
    """Draw a map of each requested field, its profile, or both, at the size of a printed page.

    Args:
        request: What to show.
        cells: The cells to draw, with the velocity, the pressure and the scalars in that order.
        scalars: The scalars' names.
        profile: The coordinates and the fields at points along the requested line.
    """
    maps = _Maps(request, cells, scalars) if cells else None
    fields, aspect = request.fields, maps.aspect if maps else 0.75
    is_long = aspect < 0.45
    # Each profile stands below its map, unless one field's two panels fit side by side.
    kinds = ["map"] * bool(maps) + ["profile"] * (profile is not None)
    if len(fields) == 1 and not is_long:
        rows = [[(kind, fields[0]) for kind in kinds]]
    else:
        across = 1 if is_long else math.ceil(len(fields) / math.ceil(len(fields) / 3))
        rows = [
            [(kind, name) for name in some] for some in batched(fields, across) for kind in kinds
        ]
    columns = len(rows[0])
    width = style.PAGE_WIDTH if is_long or columns > 1 else _COLUMN
    map_width = (width - 0.5) / columns - 0.62
    if map_width * aspect > _TALLEST_MAP:
        map_width = _TALLEST_MAP / aspect
        width = min(width, 0.7 + sum(map_width + 0.75 if k == "map" else 2.5 for k, _ in rows[0]))
    of_kind = {"map": map_width * aspect, "profile": _PROFILE_HEIGHT * (0.6 if is_long else 1)}
    heights = [of_kind[row[0][0]] for row in rows]
    margins = sum(0.68 if row[0][0] == "map" else 0.5 for row in rows)
    with style.figure(None, width, sum(heights) + margins) as drawn:
        grid = drawn.add_gridspec(len(rows), columns, height_ratios=heights)
        for line, row in enumerate(rows):
            for column, (kind, field) in enumerate(row):
                axes = drawn.add_subplot(grid[line, column])
                if maps and kind == "map":
                    maps.draw(axes, field, bar_width=0.09 / map_width)
                    if is_long and profile is None and row is not rows[-1]:  # the last has it
                        axes.set(xlabel="")
                    if column:  # the first map of the row has these labels
                        axes.set(ylabel="")
                        axes.tick_params(labelleft=False)
                        axes.yaxis.offsetText.set_visible(False)
                elif profile is not None:
                    _draw_profile(axes, profile, field)
                    if row[0][0] == "map" and aspect < 1.3:
                        axes.set_box_aspect(aspect)
    return drawn


def _label(field: str) -> str:
    return f"${field}$" if field in _VELOCITY else name_label(field)


def _number_ticks(axes: Axes) -> None:
    """Keep the ticks few and their labels short, with a common power of ten where that helps."""
    axes.ticklabel_format(scilimits=(-3, 4), useMathText=True, useOffset=False)
    axes.locator_params(steps=[1, 2, 5, 10])
    axes.tick_params(length=3, pad=2)


def _limits(values: NDArray) -> tuple[float, float]:
    """Return a field's range. That of a constant is widened, so that rounding does not show."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if high - low > ROUNDING * abs(high):
        return low, high
    return low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)


class _Maps:
    """What the maps of all fields share: the triangles, and the lines that are drawn on them."""

    def __init__(self, request: Request, cells: Cells, scalars: Sequence[str]) -> None:
        self._request, d = request, cells.dimension
        divisions = cells.fine_divisions()
        self._section = section = cells.section(divisions, request.plane)
        if not len(section.triangles):
            raise InputError("plane: only touches the domain; choose one that passes through it")
        x, y = section.points.T
        self._triangulation = Triangulation(x, y, section.triangles)
        self._fields = dict(zip([*_VELOCITY[:d], "p", *scalars], section.values.T, strict=True))
        self._fields["u"] = np.linalg.norm(section.values[:, :d], axis=1)
        self._box = np.array([section.points.min(axis=0), section.points.max(axis=0)])
        across, up = np.ptp(self._box, axis=0)
        is_to_scale = _TRUE_ASPECTS[0] <= round(up / across, 6) <= _TRUE_ASPECTS[1]
        self.aspect = float(up / across if is_to_scale else np.clip(up / across, 0.2, 3))
        coarse = cells.section(min(divisions, 8) if cells.are_curved else 1, request.plane)
        self._outline = coarse.outline()
        self._borders = coarse.cell_borders() if request.has_mesh else None
        self._streamlines = self._traced(section)
        ends, plane = request.along, request.plane
        is_shown = ends is not None and (not plane or is_within(plane, ends, cells.places[:, 0]))
        self._line = ends[:, request.axes] if ends is not None and is_shown else None

    def _traced(self, section: Section) -> list[NDArray]:
        wanted, velocity = self._request.streamlines, section.values[:, self._request.axes]
        # A fluid at rest still holds the rounding errors of the other fields.
        if wanted is False or np.abs(velocity).max() <= 1e-14 * np.abs(section.values).max():
            return []
        streamlines = Streamlines(section, velocity, self.aspect)
        if not isinstance(wanted, np.ndarray):
            return streamlines.spread()
        lines = []
        for seed in wanted:
            if (line := streamlines.through(seed)) is None:
                raise InputError(f"streamlines: {seed.tolist()} is outside the domain; drop it")
            lines.append(line)
        return lines

    def draw(self, axes: Axes, field: str, bar_width: float) -> None:
        request, (across, up) = self._request, ("xyz"[axis] for axis in self._request.axes)
        self._draw_colours(axes, field, bar_width)
        has_lines = field == ("u" if "u" in request.fields else request.fields[0])
        if self._borders is not None:
            colour = "black" if has_lines and self._streamlines else "white"
            width = float(np.clip(12 / math.sqrt(len(self._borders) + 1), 0.12, 0.35))
            _draw_segments(axes, self._borders, color=colour, linewidth=width, alpha=0.7)
        if has_lines:
            self._draw_streamlines(axes)
        _draw_segments(axes, self._outline, color="black", linewidth=0.6, solid_capstyle="round")
        if self._line is not None:
            halo = [withStroke(linewidth=1.8, foreground="white")]
            axes.plot(*self._line.T, "k--", linewidth=0.9, path_effects=halo)
        title = "$|u|$" if field == "u" else _label(field)
        if plane := request.plane:
            position = round(plane.position / (size := np.ptp(self._box, axis=0).max()), 12) * size
            title += f" at ${'xyz'[plane.axis]}$ = {style.number(position + 0.0)}"
        axes.set(title=title, xlabel=f"${across}$", ylabel=f"${up}$", box_aspect=self.aspect)
        axes.set(xlim=self._box[:, 0], ylim=self._box[:, 1])
        axes.spines[:].set_linewidth(0.6)
        _number_ticks(axes)

    def _draw_colours(self, axes: Axes, field: str, bar_width: float) -> None:
        values = self._fields[field]
        low, high = whole = _limits(values)
        if field == "u" and low < high / 20:  # no sample need lie exactly where the fluid rests
            low, high = whole = 0, high
        if field == "p":  # its peak in a corner would take up nearly all the colours
            means, ends = values[self._section.triangles].mean(axis=1), [_CLIPPED, 1 - _CLIPPED]
            bulk = np.quantile(means, ends, weights=self._section.areas, method="inverted_cdf")
            if ROUNDING * np.abs(bulk).max() < np.ptp(bulk) < np.ptp(values) / 3:
                low, high = bulk
        is_velocity = field in ("u", *_VELOCITY)
        shown = axes.tripcolor(
            self._triangulation,
            values,
            shading="gouraud",
            cmap="viridis" if is_velocity else "cividis" if field == "p" else "magma",
            clim=(low, high),
            rasterized=True,
        )
        bar = axes.figure.colorbar(
            shown,
            cax=axes.inset_axes((1 + 0.7 * bar_width, 0, bar_width, 1)),
            extend="neither" if (low, high) == whole else "both",
            ticks=MaxNLocator("auto", steps=[1, 2, 5, 10]),
        )
        bar.ax.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True, useOffset=False)
        bar.ax.yaxis.set_offset_position("left")
        bar.ax.tick_params(length=2, pad=2, width=0.6)
        bar.ax.spines[:].set_linewidth(0.6)

    def _draw_streamlines(self, axes: Axes) -> None:
        """Draw each line with an arrowhead, which is placed so that neighbours' do not line up."""
        for line in self._streamlines:
            axes.plot(*line.T, color="white", linewidth=0.55, label="_streamline")
        on_paper = np.array([1, 1j * self.aspect]) / np.ptp(self._box, axis=0)
        for number, line in enumerate(line for line in self._streamlines if len(line) > 20):
            at = int((0.2 + 0.6 * (0.618 * number % 1)) * len(line))
            angle = np.angle((line[at + 1] - line[at]) @ on_paper)
            head = np.array([1, -1 + 0.65j, -0.6, -1 - 0.65j, 1]) * np.exp(1j * angle)
            marker = np.c_[head.real, head.imag]
            axes.plot(*line[at], marker=marker, color="white", markersize=4, markeredgewidth=0)


def _draw_segments(axes: Axes, segments: NDArray, **look: object) -> None:
    """Draw separate segments as one line with gaps, which a file holds most compactly."""
    x, y = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
    line = Line2D(x, y, rasterized=len(segments) > _MOST_VECTOR_SEGMENTS, snap=False, zorder=1.5)
    line.set(**look)
    axes.add_line(line)


def _draw_profile(axes: Axes, profile: pd.DataFrame, field: str) -> None:
    """Draw a field against the one coordinate that varies, or else against the distance."""
    places = profile[[axis for axis in "xyz" if axis in profile]]
    varying = [axis for axis in places if places[axis].iloc[0] != places[axis].iloc[-1]]
    if len(varying) == 1:
        along, label = places[varying[0]].to_numpy(), f"${varying[0]}$"
    else:
        along, label = np.linalg.norm(places - places.iloc[0], axis=1), "distance along the line"
    names = [name for name in _VELOCITY if name in profile] if field == "u" else [field]
    for name, colour, dashes in zip(names, style.PALETTE, ("-", "--", ":"), strict=False):
        axes.plot(along, profile[name], dashes, color=colour, linewidth=1.2, label=_label(name))
    low, high = _limits(profile[names].to_numpy())
    margin = (high - low) / 20
    axes.set(xlabel=label, ylabel=_label(field), ylim=(low - margin, high + margin))
    axes.set(xlim=(along.min(), along.max()))
    axes.spines[:].set_linewidth(0.6)
    _number_ticks(axes)
    if len(names) > 1:
        axes.legend(handlelength=1.5, labelspacing=0.2)
