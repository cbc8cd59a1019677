"""A reverse-osmosis channel in pure numbers, with its height d, U and the feed's θ as units."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from osmostudy.channel.inputs import ChannelCase
from osmostudy.channel.meshes.centre_line import CentreLine
from osmostudy.physics.membrane import MembraneLaw
from osmostudy.physics.water import Expr, Law, Water


@dataclass(frozen=True)
class Channel:
    """A case with the sizes of its domain, in metres, and the pure numbers that follow."""

    case: ChannelCase
    height: float
    """The half of the inlet's hydraulic diameter."""
    centre_line: CentreLine
    membrane_ratio: float
    """The membrane's area over the inlet's."""
    inlet_area: float | None
    """The inlet's area, which a plane channel without a width does not have."""
    keeps_x: bool = True
    """Whether the first coordinate is the user's x."""

    @property
    def length(self) -> float:
        return self.centre_line.length

    @property
    def speed(self) -> float:
        return self.case.speed(self.inlet_area)

    @property
    def feed(self) -> float:
        return self.case.operation.concentration

    @property
    def is_pure_water(self) -> bool:
        return self.feed == 0

    @cached_property
    def water(self) -> Water:
        water = self.case.fluid.water
        return Water.ideal(*(law(0) for law in water[:4])) if self.is_pure_water else water

    @property
    def stress(self) -> float:
        """Return the unit of pressure, μU/d."""
        return self.water.viscosity(self.feed) * self.speed / self.height

    @property
    def gap_reynolds(self) -> float:
        """Return ρUd/μ."""
        return self.water.density(self.feed) * self.speed**2 / self.stress

    @property
    def reynolds(self) -> float:
        """Return the Reynolds number on the hydraulic diameter."""
        return 2 * self.gap_reynolds

    @property
    def peclet(self) -> float:
        return self.speed * self.height / self.water.diffusivity(self.feed)

    @property
    def osmotic_pressure(self) -> float:
        return self.water.osmotic_pressure(self.feed)

    @cached_property
    def law(self) -> MembraneLaw:
        """Return the membrane's law at the inlet's pressure."""
        A, B = self.case.membrane.water_permeability, self.case.membrane.salt_permeability
        drive, osmosis = A * self.case.operation.pressure, A * self.osmotic_pressure
        shape = self.relative(self.water.kappa)
        return MembraneLaw(drive / self.speed, osmosis / self.speed, B / self.speed or None, shape)

    @property
    def drive_per_pressure(self) -> float:
        """Return the slope of the law's drive against p."""
        A = self.case.membrane.water_permeability
        return A * self.stress / self.speed if self.case.has_local_pressure else 0.0

    def relative(self, law: Law, constant: Callable[[float], Expr] = float) -> Law:
        """Return a property over the feed's, as a function of θ over the feed's."""
        return law.relative_to(self.feed, constant) if law.varies else Law((1.0,))

    def concentration_bounds(self, pressure_drop: float) -> tuple[float, float]:
        """Return the maximum principle's bounds: the feed's θ, and that which stops the flux."""
        drive, osmosis, leak, _ = self.law
        if drive == osmosis == 0:
            return 1, 1
        if leak or not osmosis:
            return 1, math.inf
        highest = self.case.operation.pressure
        lowest = max(0, highest - pressure_drop * self.case.has_local_pressure)
        low, high = (self.water.in_equilibrium_with(p) / self.feed for p in (lowest, highest))
        return min(1, low), max(1, high)

    @property
    def leveque_thickness(self) -> float:
        """Return the thickness of the salt's layer at mid-length, without suction."""
        return (self.length / self.height / (12 * self.peclet)) ** (1 / 3)

    @property
    def layer_thickness(self) -> float:
        """Return the thickness of the salt's layer: Lévêque's, or D/v if that is thinner."""
        if self.is_pure_water:
            return 1.0
        of_suction = self.peclet * abs(self.law.permeate_velocity(1.0))
        return 1 / max(1 / self.leveque_thickness, of_suction)
