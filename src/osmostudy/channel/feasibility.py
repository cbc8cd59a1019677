"""Cases that can have no solution, found before any is sought."""

import math
from collections.abc import Iterator

from osmostudy.channel.model import Channel

# Of one membrane opposite a wall, far from the inlet: the least that a laminar channel has.
_LEAST_SHERWOOD = 70 / 13


def impossibilities(channel: Channel) -> Iterator[str]:
    suction = channel.law.permeate_velocity(1.0)
    if suction > 1 and suction * channel.peclet > 1000:
        yield (
            f"membrane.water_permeability: at this pressure water would cross the membrane "
            f"{suction:.2g} times as fast as it enters the channel; check the units"
        )
    elif dry := runs_dry(channel, _LEAST_SHERWOOD):
        yield dry


def runs_dry(channel: Channel, sherwood: float = math.inf) -> str | None:
    """By plug flow. Polarisation slows the flux, so without it the channel dries soonest."""
    case, law = channel.case, channel.law
    salt_stops_it = not (channel.is_pure_water or law.leak) and law.osmosis > 0
    if salt_stops_it or law.drive * channel.membrane_ratio < 1:
        return None
    from osmostudy.physics.plug_flow import Permeation, Stream, march, permeation  # slow to import

    A, B = case.membrane.water_permeability, case.membrane.salt_permeability
    k = sherwood * case.fluid.diffusivity / (2 * channel.height)

    def local(feed: Stream) -> tuple[Permeation, float]:
        return permeation(A, B, lambda theta: case.fluid.osmotic_coefficient * theta, feed, k), 0.0

    inlet = Stream(channel.speed, case.operation.concentration, case.operation.pressure)
    found = march(inlet, channel.length, channel.membrane_ratio, local, tolerance=1e-5)
    if not found.is_dry:
        return None
    return (
        f"the channel runs dry: all the feed has crossed the membrane about {found.length:.2g} m "
        f"along its {channel.length:.3g} m; raise operation.mean_velocity, shorten the channel, or "
        "lower operation.pressure"
    )
