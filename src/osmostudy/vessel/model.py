"""Plug flow along the leaves of a vessel's elements, in SI units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from osmostudy.errors import SolveError
from osmostudy.inputs.usual import SODIUM_CHLORIDE
from osmostudy.physics.plug_flow import March, Permeation, Stream, march, permeation
from osmostudy.physics.water import Water
from osmostudy.vessel.feed_gap import FeedGap
from osmostudy.vessel.inputs import MAX_PRESSURE, Element

_TOLERANCE = 1e-11


class Numbers(NamedTuple):
    velocity: float
    """Between the strands."""
    reynolds: float
    schmidt: float


@dataclass(frozen=True)
class Vessel:
    element: Element
    gap: FeedGap
    water: Water
    A: float
    B: float

    @property
    def length(self) -> float:
        return self.element.count * self.element.length

    @property
    def open_membrane(self) -> float:
        """Its area in all elements."""
        return self.element.count * self.element.area * self.gap.open_area

    def numbers(self, stream: Stream) -> Numbers:
        """The gap has membrane on both sides, so its width is half the area over the length."""
        rho, mu, D = (law(stream.concentration) for law in self.water[:3])
        width = self.element.area / (2 * self.element.length)
        v = stream.flow / (width * self.gap.thickness * self.gap.porosity)
        return Numbers(v, rho * v * self.gap.hydraulic_diameter / mu, mu / (rho * D))

    def local(self, stream: Stream) -> tuple[Permeation, float]:
        """What passes the open membrane, and the pressure lost in each metre."""
        (v, reynolds, schmidt), theta = self.numbers(stream), stream.concentration
        laws, diameter = self.gap.laws, self.gap.hydraulic_diameter
        k = laws.sherwood(reynolds, schmidt) * self.water.diffusivity(theta) / diameter
        gradient = laws.friction(reynolds) * self.water.density(theta) * v**2 / (2 * diameter)
        return permeation(self.A, self.B, self.water.osmotic_pressure, stream, k), gradient

    def follow(self, feed: Stream) -> March:
        return march(feed, self.length, self.open_membrane, self.local, _TOLERANCE)

    def operate(self, feed: Stream) -> March:
        """Like `follow`, but only where the feed reaches the end."""
        found = self.follow(feed)
        if found.is_dry:
            raise SolveError(
                f"the vessel runs dry {found.length:.3g} m along its {self.length:.3g} m; raise "
                "operation.flow_rate, or lower operation.pressure or element.count"
            )
        if (left := found.at(found.length).pressure) <= 0:
            raise SolveError(
                f"friction takes {(feed.pressure - left) / 1e5:.3g} bar, and the feed has only "
                f"{feed.pressure / 1e5:.3g}; lower operation.flow_rate, or raise operation.pressure"
            )
        return found

    def pressure_for(self, flow: float, concentration: float, recovery: float) -> float:
        def excess(pressure: float) -> float:
            found = self.follow(Stream(flow, concentration, pressure))
            return 1 - found.at(found.length).flow / flow - recovery

        ideal = flow * recovery / (self.A * self.open_membrane)
        high = min(
            MAX_PRESSURE, ideal + self.water.osmotic_pressure(concentration / (1 - recovery))
        )
        while (missing := -excess(high)) > 0 and high < MAX_PRESSURE:
            high = min(MAX_PRESSURE, 2 * high)
        if missing > 0:
            raise SolveError(
                f"no pressure gives a recovery of {100 * recovery:.4g} %: even "
                f"{MAX_PRESSURE / 1e5:g} bar gives {100 * (recovery - missing):.3g} %; lower "
                "operation.recovery or operation.flow_rate, or add elements"
            )
        pressure = brentq(excess, 0, high, rtol=1e-10)
        self._refuse_solid_brine(Stream(flow, concentration, pressure), recovery)
        return pressure

    def _refuse_solid_brine(self, feed: Stream, recovery: float) -> None:
        found, most = self.follow(feed), 1 - feed.concentration / self.water.limit
        if (brine := found.at(found.length).concentration) > self.water.limit:
            raise SolveError(
                f"no pressure gives a recovery of {100 * recovery:.4g} %: the brine would hold "
                f"{brine * SODIUM_CHLORIDE:.3g} g/L, beyond {self.water.beyond_limit}; keep "
                f"operation.recovery below {100 * most:.0f} %"
            )

    def imbalances(self, found: March) -> tuple[float, float]:
        """Of water and salt: in less out, less a quadrature of the fluxes; over the inflow."""
        nodes, weights = np.polynomial.legendre.leggauss(4)
        ends = found.solution.ts
        half = np.diff(ends)[:, None] / 2
        places, areas = (ends[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
        flux, _, permeate = np.array([self.local(found.at(x))[0] for x in places]).T
        through = flux * areas * self.open_membrane / self.length
        feed, brine = found.inlet, found.at(found.length)
        salt_in = feed.flow * feed.concentration
        salt_left = salt_in - brine.flow * brine.concentration - through @ permeate
        return abs(1 - (brine.flow + through.sum()) / feed.flow), abs(salt_left) / (salt_in or 1)
