"""Plug flow through a vessel, and through stages of them. Pressures are over the permeate's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from osmostudy.physics.developing_layer import DevelopingLayer
from osmostudy.physics.plug_flow import Permeation, PlugFlow, Stream, permeation, plug_flow
from osmostudy.physics.water import Expr, Water
from osmostudy.vessel.inputs import Element, Stage, VesselCase
from osmostudy.vessel.solving.feed_gap import FeedGap

_TOLERANCE = 1e-11


class Numbers(NamedTuple):
    velocity: float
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
        return self.element.count * self.element.area * self.gap.open_area

    def numbers(self, stream: Stream) -> Numbers:
        rho, mu, D = (law(stream.concentration) for law in self.water[:3])
        v = stream.flow / (self.element.width * self.gap.thickness * self.gap.porosity)
        return Numbers(v, rho * v * self.gap.hydraulic_diameter / mu, mu / (rho * D))

    def film_and_friction(self, x: float, stream: Stream) -> tuple[Expr | DevelopingLayer, Expr]:
        """Return k, and the pressure lost in each metre, at the distance x from the inlet."""
        (v, reynolds, schmidt), theta = self.numbers(stream), stream.concentration
        laws, diameter = self.gap.laws.at(reynolds), self.gap.hydraulic_diameter
        D = self.water.diffusivity(theta)
        k = laws.sherwood(reynolds, schmidt) * D / diameter
        if self.gap.is_empty:  # the feed mixes between elements, so the layer starts anew in each
            graetz = reynolds * schmidt * diameter / self._within_element(x)
            k = DevelopingLayer(k, graetz, D / diameter)
        return k, laws.friction(reynolds) * self.water.density(theta) * v**2 / (2 * diameter)

    def _within_element(self, x: float) -> float:
        """Return the distance from the inlet of the element that holds x, which is never zero."""
        length = self.element.length
        return max((x - 1e-9 * length) % length if x > 1e-9 * length else 0, 1e-12 * length)

    def local(self, x: float, stream: Stream) -> tuple[Permeation, float]:
        """Return what passes the open membrane, and the pressure lost in each metre."""
        k, gradient = self.film_and_friction(x, stream)
        return permeation(self.A, self.B, self.water.osmotic_pressure, stream, k), gradient

    def follow(self, feed: Stream) -> PlugFlow:
        return plug_flow(feed, self.length, self.open_membrane, self.local, _TOLERANCE, 0)

    def permeated(self, found: PlugFlow) -> tuple[float, float]:
        """Return water and salt by a quadrature of the fluxes, which checks the balances."""
        nodes, weights = np.polynomial.legendre.leggauss(4)
        ends = found.solution.ts
        half = np.diff(ends)[:, None] / 2
        places, areas = (ends[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
        flux, _, permeate = np.array([self.local(x, found.at(x))[0] for x in places]).T
        through = flux * areas * self.open_membrane / self.length
        return through.sum(), through @ permeate


class Bank(NamedTuple):
    """One stage's vessels."""

    vessel: Vessel
    vessels: int
    boost: float
    count_key: str
    """The key of the file that sets its number of elements."""


class Passage(NamedTuple):
    """The feed's way through a stage. `plug_flow` is of one vessel, the streams of all."""

    stage: int
    bank: Bank
    plug_flow: PlugFlow

    @property
    def feed(self) -> Stream:
        return self._of_all(self.plug_flow.inlet)

    @property
    def brine(self) -> Stream:
        return self._of_all(self.plug_flow.at(self.plug_flow.length))

    @property
    def salt_passed(self) -> float:
        return self.bank.vessels * self.plug_flow.salt_passed(self.plug_flow.length)

    def _of_all(self, stream: Stream) -> Stream:
        return stream._replace(flow=self.bank.vessels * stream.flow)


@dataclass(frozen=True)
class Plant:
    banks: tuple[Bank, ...]
    permeate_pressure: float
    has_stages: bool
    """Whether its file lists any, so that messages name them."""

    @classmethod
    def of(cls, case: VesselCase, vessel: Vessel) -> Self:
        banks = []
        for at, stage in enumerate(case.stages or [Stage()]):
            element = case.element.model_copy(update={"count": stage.count or case.element.count})
            aged = replace(vessel, element=element, A=case.operation.flow_factor * vessel.A)
            key = f"stages.{at}.count" if stage.count else "element.count"
            banks.append(Bank(aged, stage.vessels, stage.boost, key))
        return cls(tuple(banks), case.operation.permeate_pressure, bool(case.stages))

    @property
    def vessel(self) -> Vessel:
        """Return the first vessel. The others differ only in their count of elements."""
        return self.banks[0].vessel

    def with_gap(self, gap: FeedGap) -> Self:
        banks = (bank._replace(vessel=replace(bank.vessel, gap=gap)) for bank in self.banks)
        return replace(self, banks=tuple(banks))

    def follow(self, feed: Stream) -> list[Passage]:
        """Follow the feed to the end, or to where its water or its pressure ends."""
        passages = []
        for number, bank in enumerate(self.banks, 1):
            inlet = Stream(feed.flow / bank.vessels, feed.concentration, feed.pressure + bank.boost)
            passages.append(last := Passage(number, bank, bank.vessel.follow(inlet)))
            if last.plug_flow.is_dry or last.plug_flow.is_spent:
                break
            feed = last.brine
        return passages

    def about(self, passage: Passage, lines: Iterator[str]) -> Iterator[str]:
        return (f"stage {passage.stage}: {line}" if self.has_stages else line for line in lines)


def recovery_of(passages: list[Passage]) -> float:
    return 1 - passages[-1].brine.flow / passages[0].feed.flow


def imbalances(passages: list[Passage]) -> tuple[float, float]:
    """Return the shares of water and salt by which in less out misses the fluxes' quadrature."""
    feed, brine = passages[0].feed, passages[-1].brine
    water, salt = feed.flow - brine.flow, feed.flow * feed.concentration
    salt_in, salt = salt, salt - brine.flow * brine.concentration
    for _, bank, followed in passages:
        through = bank.vessel.permeated(followed)
        water, salt = water - bank.vessels * through[0], salt - bank.vessels * through[1]
    return abs(water) / feed.flow, abs(salt) / (salt_in or 1)
