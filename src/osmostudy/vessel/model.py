"""Plug flow along the leaves of a vessel's elements, in SI units."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from osmostudy.errors import SolveError
from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.physics.plug_flow import March, Permeation, Stream, march, permeation
from osmostudy.physics.water import Water
from osmostudy.vessel.feed_gap import FeedGap
from osmostudy.vessel.inputs import MAX_PRESSURE, Element

_TOLERANCE = 1e-11
_MOST_DRAWN_BACK = 0.05  # of the permeate, by a membrane that passes no salt


class Numbers(NamedTuple):
    velocity: float
    """Between the strands."""
    reynolds: float
    schmidt: float


def _recovery(found: March) -> float:
    return 1 - found.at(found.length).flow / found.inlet.flow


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
        laws, diameter = self.gap.laws.at(reynolds), self.gap.hydraulic_diameter
        k = laws.sherwood(reynolds, schmidt) * self.water.diffusivity(theta) / diameter
        gradient = laws.friction(reynolds) * self.water.density(theta) * v**2 / (2 * diameter)
        return permeation(self.A, self.B, self.water.osmotic_pressure, stream, k), gradient

    def follow(self, feed: Stream) -> March:
        return march(feed, self.length, self.open_membrane, self.local, _TOLERANCE, 0)

    def operate(self, feed: Stream) -> March:
        """Like `follow`, but only where the feed reaches the end, and water is made."""
        found, osmotic = self.follow(feed), self.water.osmotic_pressure(feed.concentration)
        fewer = ", or element.count" * (self.element.count > 1)
        if found.is_dry:
            raise SolveError(
                f"the feed runs dry {self._along(found)}; raise operation.flow_rate, or lower "
                f"operation.pressure{fewer}"
            )
        if feed.pressure <= osmotic and not self.B:
            raise SolveError(
                f"operation.pressure, {feed.pressure / 1e5:.3g} bar, is below the feed's osmotic "
                f"pressure, {osmotic / 1e5:.3g} bar, so the vessel makes no water; raise it"
            )
        if found.is_spent:
            raise SolveError(
                f"friction takes all of the feed's {feed.pressure / 1e5:.3g} bar "
                f"{self._along(found)}; lower operation.flow_rate{fewer}, or raise "
                "operation.pressure"
            )
        places = np.linspace(0, found.length, 201)
        flows = np.array([found.at(x).flow for x in places])
        made, drawn_back = feed.flow - flows.min(), flows[-1] - flows.min()
        if drawn_back > _MOST_DRAWN_BACK * made:
            raise SolveError(
                f"friction takes the pressure below the osmotic one {places[flows.argmin()]:.3g} m "
                f"along the vessel's {self.length:.3g} m, and so uses it up: the rest would draw "
                f"permeate back; lower operation.flow_rate{fewer}"
            )
        return found

    def _along(self, found: March) -> str:
        return f"{found.length:.3g} m along the vessel's {self.length:.3g} m"

    def pressure_for(self, flow: float, concentration: float, recovery: float) -> float:
        def at(pressure: float) -> March:
            return self.follow(Stream(flow, concentration, pressure))

        def excess(pressure: float) -> float:
            return _recovery(at(pressure)) - recovery if pressure else -recovery

        ideal = flow * recovery / (self.A * self.open_membrane)
        high = min(
            MAX_PRESSURE, ideal + self.water.osmotic_pressure(concentration / (1 - recovery))
        )
        while (missing := -excess(high)) > 0 and high < MAX_PRESSURE:
            high = min(MAX_PRESSURE, 2 * high)
        if missing > 0:
            cure = "operation.flow_rate" if at(high).is_spent else "operation.recovery"
            raise SolveError(
                f"no pressure gives a recovery of {100 * recovery:.4g} %: even "
                f"{MAX_PRESSURE / 1e5:g} bar gives {100 * (recovery - missing):.3g} %; lower {cure}"
            )
        pressure = brentq(excess, 0, high, rtol=1e-10)
        if at(pressure).is_spent:
            raise self._too_little_recovery(at, pressure, recovery)
        self._refuse_solid_brine(Stream(flow, concentration, pressure), recovery)
        return pressure

    def _too_little_recovery(
        self, at: Callable[[float], March], pressure: float, recovery: float
    ) -> SolveError:
        """The least recovery is that of the pressure which just carries the brine to the end."""
        low, high = pressure, MAX_PRESSURE
        while high > 1.001 * low:
            middle = math.sqrt(low * high)
            low, high = (middle, high) if at(middle).is_spent else (low, middle)
        found = at(high)
        least = math.ceil(100 * _recovery(found))
        cure = f"lower operation.flow_rate{', or element.count' * (self.element.count > 1)}"
        if not (found.is_dry or found.is_spent) and 100 * recovery < least < 100:
            cure = f"raise operation.recovery to at least {least} %, or {cure}"
        return SolveError(
            f"a recovery of {100 * recovery:.4g} % is too low for this flow: it needs only "
            f"{pressure / 1e5:.3g} bar, and friction takes all of that "
            f"{self._along(at(pressure))}; {cure}"
        )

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
