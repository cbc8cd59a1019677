"""A channel in pure numbers, with its height d, U and the feed's θ as units."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from osmostudy.channel.inputs import ChannelCase
from osmostudy.channel.meshes.centre_line import CentreLine
from osmostudy.physics.membrane import MembraneLaw
from osmostudy.physics.water import Expr, Law, Water

LEAST_SHERWOOD = 70 / 13
"""The least that a laminar channel has: with one membrane, far from the inlet."""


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
    """The inlet's area, with any mirror images. A plane channel without a width has none."""
    keeps_x: bool = True
    """Whether the first coordinate is the user's x."""
    extension: float = 0.0
    """The length of the plain walls that follow the membrane, so that an eddy ends before the
    outlet. The pressure drop and the channel's `length` do not include them."""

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

    @property
    def concentration_unit(self) -> float:
        return self.feed

    @property
    def inlet_concentration(self) -> float:
        return 1.0

    @property
    def speed_key(self) -> str:
        return self.case.speed_key()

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
        A, B = self.case.permeabilities
        drive, osmosis = A * self.case.operation.pressure, A * self.osmotic_pressure
        shape = self.relative(self.water.kappa)
        return MembraneLaw(drive / self.speed, osmosis / self.speed, B / self.speed or None, shape)

    @property
    def suction(self) -> float:
        """Return the flux that is known before any solve: here, that of the feed itself."""
        return self.law.permeate_velocity(1.0)

    @property
    def flux_scale(self) -> float:
        """Return the largest term of the membrane's law, as a flux."""
        return max(self.law[:2])

    @property
    def net_pressure(self) -> float:
        """Return what drives the water at the inlet, in Pa."""
        return self.case.operation.pressure - self.osmotic_pressure

    @property
    def drive_per_pressure(self) -> float:
        """Return the slope of the law's drive against p."""
        A, _ = self.case.permeabilities
        return A * self.stress / self.speed if self.case.has_local_pressure else 0.0

    def relative(self, law: Law, constant: Callable[[float], Expr] = float) -> Law:
        """Return a property over the feed's, as a function of θ."""
        if not law.varies:
            return Law((1.0,))
        return law.relative_to(self.feed, self.concentration_unit, constant)

    def resistance(self, sherwood: Expr, diffusivity: Expr, speed: Expr) -> Expr:
        """Return 1/k between the inlet and the wall at mid-length, in s/m.

        The stream's own change of concentration up to there acts as a second film.
        """
        return 2 * self.height / (sherwood * diffusivity) + self.membrane_ratio / (2 * speed)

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
        of_suction = self.peclet * abs(self.suction)
        return 1 / max(1 / self.leveque_thickness, of_suction)


def textbook_sherwood(peclet: Expr, channel: Channel) -> Expr:
    """Return Lévêque's mean, 1.85 (Re Sc d_h/L)^(1/3), or the developed number if that is more."""
    graetz = 4 * peclet * channel.height / channel.length
    return np.maximum(1.85 * graetz ** (1 / 3), LEAST_SHERWOOD)
