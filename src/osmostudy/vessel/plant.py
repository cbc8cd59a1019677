"""Stages of vessels, each fed by the brine of the one before. Pressures are over the permeate's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from osmostudy.physics.plug_flow import PlugFlow, Stream
from osmostudy.vessel.feed_gap import FeedGap
from osmostudy.vessel.inputs import Stage, VesselCase
from osmostudy.vessel.model import Vessel


class Bank(NamedTuple):
    """One stage's vessels."""

    vessel: Vessel
    vessels: int
    boost: float
    count_key: str
    """The key of the file that sets its number of elements."""


class Passage(NamedTuple):
    """The feed's way through a stage. The plug flow is one vessel's; the streams are all's."""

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
            own = replace(vessel, element=element, A=case.operation.flow_factor * vessel.A)
            key = f"stages.{at}.count" if stage.count else "element.count"
            banks.append(Bank(own, stage.vessels, stage.boost, key))
        return cls(tuple(banks), case.operation.permeate_pressure, bool(case.stages))

    @property
    def vessel(self) -> Vessel:
        """The first. The others differ only in their count of elements."""
        return self.banks[0].vessel

    def with_gap(self, gap: FeedGap) -> Self:
        banks = (bank._replace(vessel=replace(bank.vessel, gap=gap)) for bank in self.banks)
        return replace(self, banks=tuple(banks))

    def follow(self, feed: Stream) -> list[Passage]:
        """To the end, or to where the water or the pressure ends."""
        passages = []
        for number, bank in enumerate(self.banks, 1):
            own = Stream(feed.flow / bank.vessels, feed.concentration, feed.pressure + bank.boost)
            passages.append(last := Passage(number, bank, bank.vessel.follow(own)))
            if last.plug_flow.is_dry or last.plug_flow.is_spent:
                break
            feed = last.brine
        return passages

    def about(self, passage: Passage, lines: Iterator[str]) -> Iterator[str]:
        return (f"stage {passage.stage}: " * self.has_stages + line for line in lines)


def recovery_of(passages: list[Passage]) -> float:
    return 1 - passages[-1].brine.flow / passages[0].feed.flow


def imbalances(passages: list[Passage]) -> tuple[float, float]:
    """Of water and salt: in less out, less a quadrature of the fluxes; over the inflow."""
    feed, brine = passages[0].feed, passages[-1].brine
    water, salt = feed.flow - brine.flow, feed.flow * feed.concentration
    salt_in, salt = salt, salt - brine.flow * brine.concentration
    for _, bank, plug_flow in passages:
        own_water, own_salt = bank.vessel.permeated(plug_flow)
        water, salt = water - bank.vessels * own_water, salt - bank.vessels * own_salt
    return abs(water) / feed.flow, abs(salt) / (salt_in or 1)
