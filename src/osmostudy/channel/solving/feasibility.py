"""The channel as a plug flow: a first guess, and the cases that can have no solution."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from osmostudy.channel.model import LEAST_SHERWOOD, Channel
from osmostudy.channel.streams import PairedChannel
from osmostudy.physics.plug_flow import (
    LocalLaw,
    Permeation,
    PlugFlow,
    Stream,
    permeation,
    plug_flow,
)


def impossibilities(channel: Channel) -> Iterator[str]:
    suction = channel.suction
    if suction > 1 and suction * channel.peclet > 1000:
        yield (
            f"membrane.water_permeability: at this pressure water would cross the membrane "
            f"{suction:.2g} times as fast as it enters the channel; check the units"
        )
    elif _drop_is_known(channel) and (dry := runs_dry(channel, LEAST_SHERWOOD)):
        yield dry


def _drop_is_known(channel: Channel) -> bool:
    """Tell whether friction is that of plates. Spacers may keep a channel from drying."""
    geometry = channel.case.geometry
    return not (channel.case.has_local_pressure and (geometry.spacers or geometry.mesh))


def runs_dry(channel: Channel, sherwood: float = math.inf) -> str | None:
    """Say where the channel dries, if it does. Without polarisation that is soonest."""
    if isinstance(channel, PairedChannel):
        return _side_runs_dry(channel)
    law = channel.law
    salt_stops_it = not (channel.is_pure_water or law.leak) and law.osmosis > 0
    if salt_stops_it or law.drive * channel.membrane_ratio < 1:
        return None
    found, _ = _as_a_plug(channel, sherwood)
    if not found.is_dry:
        return None
    return (
        f"the channel runs dry: all the feed has crossed the membrane about {found.length:.2g} m "
        f"along its {channel.length:.3g} m; raise {channel.speed_key}, shorten the channel, "
        "or lower operation.pressure"
    )


def _side_runs_dry(side: PairedChannel) -> str | None:
    """Say that a stream loses all its water, if even the thickest films of the guess let it."""
    if (taken := side.suction * side.membrane_ratio) < 1:
        return None
    return (
        f"a stream runs dry: the membrane would take {taken:.2g} times its water; raise "
        f"{side.speed_key}, or shorten the channel"
    )


def first_guess(channel: Channel, distance: NDArray) -> tuple[NDArray, NDArray]:
    """Return the flux and θ at the membrane: the feed's, unless much of the feed is taken."""
    suction = channel.suction
    if isinstance(channel, PairedChannel):
        wall = channel.wall / channel.concentration_unit
        return np.full_like(distance, suction), np.full_like(distance, wall)
    if abs(suction) * channel.membrane_ratio < 0.1:
        return np.full_like(distance, suction), np.ones_like(distance)
    found, local = _as_a_plug(channel, max(LEAST_SHERWOOD, 2 / channel.leveque_thickness))
    places = np.linspace(0, 1, 60) ** 2 * found.length
    flux, wall, _ = np.array([local(x, found.at(x))[0] for x in places]).T
    wall = wall / channel.feed if channel.feed else np.ones_like(wall)
    along = distance * channel.height
    return np.interp(along, places, flux / channel.speed, right=0), np.interp(along, places, wall)


def _as_a_plug(channel: Channel, sherwood: float) -> tuple[PlugFlow, LocalLaw]:
    """Follow an inlet of unit area, with the friction of empty plates."""
    case, water = channel.case, channel.water
    A, B = case.permeabilities
    k = sherwood * water.diffusivity(channel.feed) / (2 * channel.height)
    friction = 12 * channel.stress / (channel.speed * channel.height) * case.has_local_pressure

    def local(_: float, feed: Stream) -> tuple[Permeation, float]:
        return permeation(A, B, water.osmotic_pressure, feed, k), friction * feed.flow

    inlet = Stream(channel.speed, channel.feed, case.operation.pressure)
    return plug_flow(inlet, channel.length, channel.membrane_ratio, local, tolerance=1e-5), local
