"""The look of all figures, and their files."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from matplotlib.tri import Triangulation

from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.records.atomic import replacing
from osmostudy.runtime.progress import quiet

# Okabe and Ito's colour-blind-safe palette without its pale yellow, then three of Paul Tol's.
PALETTE = [
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288"),
]
MARKERS = "os^Dv<P"
PAGE_WIDTH = 6.5
"""The width in inches of a figure that fills a printed page's line."""
_DPI, _PRINT_DPI = 200, 300
# Matplotlib's copies of seaborn's styles. Seaborn itself takes longer to load than to draw.
_STYLES: list[Any] = [
    "seaborn-v0_8-ticks",
    "seaborn-v0_8-paper",
    {"font.sans-serif": ["DejaVu Sans"], "font.size": 9.6, "pdf.fonttype": 42},
    {"axes.linewidth": 1.0, "xtick.major.size": 4.8, "ytick.major.size": 4.8},
    {"lines.markeredgewidth": 0.8},  # the style has none, which would hide open markers
    {"legend.title_fontsize": 8.8, "xtick.major.pad": 3.5, "ytick.major.pad": 3.5},
    {"text.usetex": False, "text.parse_math": True},  # whatever a user's matplotlibrc says
    {"svg.hashsalt": "osmostudy"},  # or else the same figure gives another file each time
]


def scheme_style(name: str) -> dict[str, Any]:
    """Return a scheme's look in every figure. Within a family, no two share a colour."""
    place = list(CATALOGUE).index(name) if name in CATALOGUE else zlib.crc32(name.encode())
    marker = MARKERS[place % len(MARKERS)] if name in CATALOGUE else "X"
    colour = PALETTE[place % len(PALETTE)]
    # Open markers, as many schemes' errors coincide.
    return {"color": colour, "marker": marker, "markeredgecolor": colour, "markerfacecolor": "none"}


def scheme_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return the looks of schemes in one panel. One whose colour is taken gets a free one."""
    styles = {name: scheme_style(name) for name in names}
    free = [c for c in PALETTE if all(c != style["color"] for style in styles.values())]
    taken = set()
    for style in styles.values():
        if style["color"] in taken and free:
            style["color"] = style["markeredgecolor"] = free.pop(0)
        taken.add(style["color"])
    return styles


def plain(text: object) -> str:
    """Escape users' text, which Matplotlib must not read as mathematics or as a hidden label."""
    escaped = str(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{escaped}" if escaped.startswith("_") else escaped


def number(value: float) -> str:
    """Write a number for a label, with a power of ten in place of the letter e."""
    digits, _, exponent = f"{value:.6g}".partition("e")
    if not exponent:
        return digits.replace("-", "\N{MINUS SIGN}")
    factor = {"1": "", "-1": "-"}.get(digits, rf"{digits}\times")
    return f"${factor}10^{{{int(exponent)}}}$"


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Show it in a notebook, which has not loaded pyplot."""
        self.savefig(picture := BytesIO(), format="png", dpi=_DPI / 2)
        return picture.getvalue()


@contextmanager
def figure(png: Path | None, width: float, height: float) -> Iterator[Figure]:
    """Draw a figure of that size in inches, and save it as any `png` and as a PDF beside it."""
    with matplotlib.style.context(_STYLES):
        drawn = _Figure((width, height), dpi=_DPI, layout=(layout := ConstrainedLayoutEngine()))
        FigureCanvasAgg(drawn)
        yield drawn
        # Otherwise each file is laid out anew, and drawn twice.
        layout.execute(drawn)
        drawn.set_layout_engine(None)
        if png is None:
            return
        # fontTools logs each table of each font in a PDF.
        with replacing(png.with_suffix(".pdf"), png) as (as_pdf, as_png), quiet("fontTools"):
            drawn.savefig(as_pdf, format="pdf", dpi=_DPI, metadata={"CreationDate": None})
            drawn.savefig(as_png, format="png", dpi=_DPI)


def save_for_print(drawn: Figure, path: Path) -> None:
    """Save a figure as the PNG, PDF or SVG file that the path's suffix names."""
    kind = path.suffix[1:].lower()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with matplotlib.style.context(_STYLES), replacing(path) as (draft,), quiet("fontTools"):
        drawn.savefig(draft, format=kind, dpi=_PRINT_DPI, metadata=undated)


def series_styles() -> Iterator[dict[str, Any]]:
    for colour, marker in zip(cycle(PALETTE), cycle(MARKERS)):
        yield {"color": colour, "marker": marker, "markerfacecolor": "none"}


def add_room_for_legend(drawn: Figure) -> None:
    """Make a figure taller by the height of its legend, so that the panels keep their size."""
    height = sum(legend.get_window_extent().height for legend in drawn.legends) / drawn.dpi
    drawn.set_figheight(drawn.get_figheight() + height)


def log_axes(axes: Axes, which: str = "xy") -> None:
    """Make one axis or both logarithmic, with plain labels between the powers of a short range."""
    for axis in (getattr(axes, f"{name}axis") for name in which):
        axes.set(**{f"{axis.axis_name}scale": "log"})
        low, high = axis.get_view_interval()
        if high < 50 * low:
            is_crowded = high > (5 if axis is axes.xaxis else 10) * low
            steps = (1, 2, 5) if is_crowded else (1, 1.5, 2, 3, 5, 7)
            ticks = LogLocator(subs=steps, numticks=20) if high > 2 * low else MaxNLocator(5)
            axis.set_major_locator(ticks)
            axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def shared_legend(drawn: Figure, columns: int) -> None:
    """Put one legend below the panels, of everything that is labelled in any of them.

    It has so many `columns`, or as many as fit the figure's width.
    """
    entries: dict[str, Any] = {}
    for axes in drawn.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    for count in range(min(columns, len(entries)), 0, -1):
        legend = drawn.legend(
            entries.values(), list(entries), loc="outside lower center", ncols=count
        )
        if count == 1 or legend.get_window_extent().width <= drawn.bbox.width:
            return
        legend.remove()


def surface_map(
    axes: Axes, x: Any, y: Any, values: Any, colours: str, limits: tuple[float, float]
) -> Any:
    """Draw values at scattered points as a map. Those that hide each other count once."""
    points, first = np.unique(np.c_[x, y].round(9), axis=0, return_index=True)
    look: dict[str, Any] = {"cmap": colours, "clim": limits, "rasterized": True}
    mesh = Triangulation(*points.T)
    axes.margins(0)
    return axes.tripcolor(mesh, np.asarray(values)[first], shading="gouraud", **look)
