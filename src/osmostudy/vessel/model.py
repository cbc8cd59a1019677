"""Plug flow along the leaves of a vessel's elements, in SI units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from osmostudy.physics.plug_flow import Permeation, PlugFlow, Stream, permeation, plug_flow
from osmostudy.physics.water import Expr, Water
from osmostudy.vessel.feed_gap import FeedGap
from osmostudy.vessel.inputs import Element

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
        rho, mu, D = (law(stream.concentration) for law in self.water[:3])
        v = stream.flow / (self.element.width * self.gap.thickness * self.gap.porosity)
        return Numbers(v, rho * v * self.gap.hydraulic_diameter / mu, mu / (rho * D))

    def film_and_friction(self, stream: Stream) -> tuple[Expr, Expr]:
        """k, and the pressure lost in each metre."""
        (v, reynolds, schmidt), theta = self.numbers(stream), stream.concentration
        laws, diameter = self.gap.laws.at(reynolds), self.gap.hydraulic_diameter
        k = laws.sherwood(reynolds, schmidt) * self.water.diffusivity(theta) / diameter
        return k, laws.friction(reynolds) * self.water.density(theta) * v**2 / (2 * diameter)

    def local(self, stream: Stream) -> tuple[Permeation, float]:
        """What passes the open membrane, and the pressure lost in each metre."""
        k, gradient = self.film_and_friction(stream)
        return permeation(self.A, self.B, self.water.osmotic_pressure, stream, k), gradient

    def follow(self, feed: Stream) -> PlugFlow:
        return plug_flow(feed, self.length, self.open_membrane, self.local, _TOLERANCE, 0)

    def permeated(self, found: PlugFlow) -> tuple[float, float]:
        """Water and salt, by a quadrature of the fluxes, which checks the plug flow's balances."""
        nodes, weights = np.polynomial.legendre.leggauss(4)
        ends = found.solution.ts
        half = np.diff(ends)[:, None] / 2
        places, areas = (ends[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
        flux, _, permeate = np.array([self.local(found.at(x))[0] for x in places]).T
        through = flux * areas * self.open_membrane / self.length
        return through.sum(), through @ permeate
