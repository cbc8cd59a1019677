"""What a channel's results take for granted, as sentences that stand beside them."""

from collections.abc import Iterator

from osmostudy.channel.inputs import ChannelCase

_BY_SIDE_WALLS = 0.63  # the share of a wide duct's flow that its sides cost, times width/height


def assumptions(case: ChannelCase) -> Iterator[str]:
    geometry = case.geometry
    if case.is_papers_example:
        yield (
            "this is the paper's example, with its membrane's A; for your own membrane, give "
            "membrane.water_permeability and membrane.salt_permeability, and name your fluid"
        )
    yield from case.fluid.notes()
    if geometry.side_walls is None and geometry.width and geometry.height:
        more = 1 / (1 - _BY_SIDE_WALLS * geometry.height / geometry.width) - 1
        if more > case.numerics.tolerance:
            yield (
                "the channel is solved as a section without side walls, which would add about "
                f"{100 * more:.0f} % to the pressure drop"
            )
