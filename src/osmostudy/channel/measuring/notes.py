"""What a channel's results take for granted, as sentences that stand beside them."""

from collections.abc import Iterator

from osmostudy.channel.inputs import ChannelCase
from osmostudy.physics.fluid import PAPER

_BY_SIDE_WALLS = 0.63  # the share of a wide duct's flow that its sides cost, times width/height


def assumptions(case: ChannelCase) -> Iterator[str]:
    geometry, fluid = case.geometry, case.fluid
    kept = [key for key, value in PAPER.items() if getattr(fluid, key) == value]
    if case.is_papers_example:
        water = " and its ideal salt water" if len(kept) == len(PAPER) else ""
        yield (
            f"this is the paper's example, with its membrane's A{water}; for your own, give "
            "fluid.solute, membrane.water_permeability and membrane.salt_permeability"
        )
    elif "viscosity" in kept and (len(kept) < len(PAPER) or not case.membrane.water_permeability):
        yield "the pressure drop is for the paper's viscosity, 0.89 mPa·s; see fluid.viscosity"
    if geometry.side_walls is None and geometry.width and geometry.height:
        more = 1 / (1 - _BY_SIDE_WALLS * geometry.height / geometry.width) - 1
        if more > case.numerics.tolerance:
            yield (
                "the channel is solved as a section without side walls, which would add about "
                f"{100 * more:.0f} % to the pressure drop"
            )
