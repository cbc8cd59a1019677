"""The channel of each stream in a built-in case: one, or a pair beside one membrane."""

from dataclasses import dataclass

from osmostudy.channel.inputs import ChannelCase
from osmostudy.channel.meshes.centre_line import CentreLine
from osmostudy.channel.model import Channel, textbook_sherwood
from osmostudy.physics.supported_membrane import Crossing, SupportedMembrane, across_film
from osmostudy.physics.water import Expr

_MOST_TAKEN, _MOST_THICKENINGS = 0.8, 20  # a share of a stream's water; and tries to stay below it


@dataclass(frozen=True, kw_only=True)
class PairedChannel(Channel):
    """One of the two channels beside a membrane. Its case has its own stream as the feed."""

    is_other: bool
    """Whether it lies behind the support."""
    flux: float
    """A first guess at the flux out of it, in m/s."""
    wall: float
    """The concentration at its wall that goes with that flux."""
    facing: Channel
    """The channel across the membrane."""

    @property
    def is_counter(self) -> bool:
        other = self.case.other_side
        return self.is_other and other is not None and other.direction == "counter"

    def along(self, x: Expr) -> Expr:
        """Turn distances from its own inlet into those from the first stream's, or back."""
        return self.length - x if self.is_counter else x

    @property
    def membrane(self) -> SupportedMembrane:
        return _supported(self.case)

    @property
    def is_pure_water(self) -> bool:
        """Salt may come through the membrane, so it is always solved for."""
        return False

    @property
    def concentration_unit(self) -> float:
        return max(self.feed, self.wall) or 1.0

    @property
    def inlet_concentration(self) -> float:
        return self.feed / self.concentration_unit

    @property
    def speed_key(self) -> str:
        return self.case.speed_key("other_side" if self.is_other else "operation")

    @property
    def suction(self) -> float:
        return self.flux / self.speed

    @property
    def flux_scale(self) -> float:
        applied = abs(self.case.operation.pressure - self.facing.case.operation.pressure)
        largest = max(applied, self.osmotic_pressure, self.facing.osmotic_pressure)
        return self.membrane.A * largest / self.speed

    @property
    def net_pressure(self) -> float:
        return super().net_pressure - self.facing.net_pressure


def built_in(case: ChannelCase) -> list[Channel]:
    """Return the channel of each stream, for a case that gives its dimensions."""
    if not case.other_side:
        return [Channel(*_sizes(case))]
    cases = case, case.from_the_other_side()
    first, other = (Channel(*_sizes(one)) for one in cases)
    flux, walls = _first_guess(first, other)
    return [
        PairedChannel(*_sizes(cases[0]), is_other=False, flux=flux, wall=walls[0], facing=other),
        PairedChannel(*_sizes(cases[1]), is_other=True, flux=-flux, wall=walls[1], facing=first),
    ]


def _sizes(case: ChannelCase) -> tuple[ChannelCase, float, CentreLine, float, float | None]:
    geometry = case.geometry
    assert geometry.height and geometry.length
    return (
        case,
        geometry.hydraulic_diameter / 2,
        CentreLine(geometry.length, (1.0, 0.0, 0.0) if geometry.side_walls else (1.0, 0.0)),
        geometry.aspect * (2 if geometry.membranes == "both" else 1),
        geometry.width and geometry.width * geometry.height,
    )


def _supported(case: ChannelCase) -> SupportedMembrane:
    support = case.membrane.structural_parameter or 0.0
    return SupportedMembrane(*case.permeabilities, support, case.fluid.water)


def _first_guess(first: Channel, other: Channel) -> tuple[float, list[float]]:
    """Return an even flux and both walls' concentrations, by films that keep either from drying."""
    both, membrane = (first, other), _supported(first.case)
    pressure = first.case.operation.pressure - other.case.operation.pressure
    films = [
        one.resistance(
            textbook_sherwood(one.peclet, one), one.water.diffusivity(one.feed), one.speed
        )
        for one in both
    ]
    for _ in range(_MOST_THICKENINGS):
        out = membrane.crossing(first.feed, other.feed, pressure, (films[0], films[1]))
        back = Crossing(-out.water, -out.salt)
        walls = list(map(across_film, (first.feed, other.feed), (out, back), films))
        flux, losing = out.water.item(), first if out.water > 0 else other
        if abs(flux) * losing.membrane_ratio < _MOST_TAKEN * losing.speed:
            break
        films = [1.3 * film for film in films]
    return flux, [wall.item() for wall in walls]
