"""Profiles along the membrane, of one channel or several."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

from osmostudy.channel.results import ChannelResults
from osmostudy.presentation.style import PALETTE, figure, plain, shared_legend

# Column, factor from SI, and label.
PROFILES = [
    ("permeate_velocity", 1e6, "permeate velocity (µm/s)"),
    ("concentration", 1, "wall concentration (mol/m³)"),
    ("pressure", 1, "pressure (Pa)"),
    ("shear_stress", 1, "shear stress (Pa)"),
]


def plot_membranes(channels: Sequence[ChannelResults], png: Path) -> None:
    """Top membranes are dashed. In 3D each point of the membrane is a dot."""
    with figure(png, 9.5, 5.8) as drawn:
        panels = drawn.subplots(2, 2, sharex=True).ravel()
        for channel, colour in zip(channels, cycle(PALETTE)):
            sides = channel.membrane.groupby("side")
            for side, rows in sides:
                name = channel.folder.resolve().name
                label = plain(f"{name}, {side}" if sides.ngroups > 1 else name)
                line = ("-" if side == "bottom" else "--") if rows["z"].isna().all() else "."
                for axes, (column, factor, _) in zip(panels, PROFILES, strict=True):
                    style = {"color": colour, "label": label, "linewidth": 1.1, "markersize": 1}
                    axes.plot(
                        1e3 * rows["distance"].fillna(rows["x"]),
                        factor * rows[column],
                        line,
                        **style,
                    )
        for axes, (_, _, label) in zip(panels, PROFILES, strict=True):
            axes.set(ylabel=label)
        for axes in panels[2:]:
            axes.set(xlabel="distance from the inlet (mm)")
        shared_legend(drawn, columns=4)
