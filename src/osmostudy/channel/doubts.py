"""Reasons to doubt a steady solution, or the operating point. The limits are rules of thumb."""

from osmostudy.channel.model import Channel

_TURBULENT, _UNSTEADY_WITH_SPACERS, _SHEDDING = 2000, 500, 60


def doubts(channel: Channel) -> list[str]:
    geometry, pressure = channel.case.geometry, channel.case.operation.pressure
    found = []
    if pressure < channel.osmotic_pressure and channel.case.membrane.water_permeability:
        effect = (
            "only as much water permeates as the salt's leak allows"
            if channel.law.leak
            else "water flows into the channel"
        )
        found.append(
            f"the applied pressure, {pressure / 1e5:.4g} bar, is below the feed's osmotic "
            f"pressure, {channel.osmotic_pressure / 1e5:.4g} bar, so {effect}"
        )
    limit = _UNSTEADY_WITH_SPACERS if geometry.spacers or geometry.mesh else _TURBULENT
    if channel.reynolds > limit:
        found.append(
            f"at a Reynolds number of {channel.reynolds:.0f} (above {limit}) the real flow "
            "may be unsteady, and this steady solution not be the one observed"
        )
    free = [c.radius for c in geometry.circles() if not (c.on_bottom or c.on_top)]
    if (on_spacer := 2 * max(free, default=0) * channel.inertia) > _SHEDDING:
        found.append(
            f"a submerged spacer has a Reynolds number of {on_spacer:.0f} (above {_SHEDDING}) "
            "and may shed vortices, so the real flow may be unsteady"
        )
    return found
