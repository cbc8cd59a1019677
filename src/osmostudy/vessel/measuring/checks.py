"""Where the laws of a vessel's spacer and water hold, and what follows where they do not."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.physics.buoyancy import Buoyancy
from osmostudy.physics.spacer_laws import TRANSITION
from osmostudy.vessel.measuring.limits import element_span
from osmostudy.vessel.solving.feed_gap import FeedGap
from osmostudy.vessel.solving.plant import Vessel

_SLACK = 1.02  # on a law's range
_FAR = 2  # the factor on Re or Sc beyond which a law says nothing
_SPENT = 0.05  # of the pressure, by which it exceeds the osmotic one


def about_spacer(gap: FeedGap) -> Iterator[str]:
    yield from (f"of the spacer's own results: {warning}" for warning in gap.warnings)
    if gap.is_row:
        yield "the spacer is a 2D row, which mixes far less than a net"


class StageChecks:
    """The checks of one stage, from the values `along` one of its vessels."""

    def __init__(self, vessel: Vessel, along: dict[str, NDArray]) -> None:
        self._vessel, self._gap, self._along = vessel, vessel.gap, along
        self._reynolds = along["reynolds"]

    def errors(self) -> Iterator[str]:
        """Yield each reason why the model cannot give this stage's results."""
        water, wall = self._vessel.water, self._along["wall_concentration"]
        if (is_turbulent := self._reynolds > TRANSITION).any():
            yield (
                f"operation.flow_rate: the Reynolds number reaches {self._reynolds.max():.0f} "
                f"{self._where(is_turbulent)}, and above {TRANSITION} the flow may be turbulent, "
                "which is not modelled; lower the flow, or check element.area and its length"
            )
        if (is_beyond := wall > water.limit).any():
            yield (
                f"operation: the salt at the wall reaches {wall.max() * SODIUM_CHLORIDE:.3g} g/L, "
                f"and is beyond {water.beyond_limit} {self._where(is_beyond)}; lower the pressure "
                "or the recovery"
            )
        low, high = self._gap.laws.reynolds
        is_far = (self._reynolds < low / _FAR) | (self._reynolds > high * _FAR)
        if (flux := self._along["permeate_velocity"])[is_far].sum() > abs(flux.sum()) / 2:
            hint = "solve the spacer at velocities that span the vessel's"
            yield (
                f"spacer: its laws hold for Re from {low:.4g} to {high:.4g}, but the vessel has "
                f"{self._reynolds.min():.3g} to {self._reynolds.max():.3g}; "
                + (hint if self._gap.errors else "write `laws: guillen-hoek`, or solve your spacer")
            )
        if (layer := self._buoyancy) and layer.stirs_for_certain:
            yield f"spacer.laws: {_stirred(layer)}"

    def instabilities(self) -> Iterator[str]:
        """Say where the flow oscillates, if the spacer's laws are those of a steady one."""
        if (is_unsteady := self._reynolds >= self._gap.unsteady_reynolds).any():
            yield (
                f"the flow is unstable {self._where(is_unsteady)}, at a Re over "
                f"{self._gap.unsteady_reynolds:.4g}, but the spacer's laws are those of a steady "
                "flow; solve the spacer at this velocity, with numerics.unsteady: auto"
            )

    def extrapolations(self) -> Iterator[str]:
        """Say where the spacer's laws are used outside their range. No error is known there."""
        gap, reynolds = self._gap, self._reynolds
        low, high = gap.laws.reynolds
        unknown = ", so no errors are given" if gap.errors else ""
        for outside in (reynolds > high * _SLACK, reynolds < low / _SLACK):
            if outside.any():
                used = reynolds[outside]
                yield (
                    f"the spacer's laws hold for Re from {low:.4g} to {high:.4g}, but are used "
                    f"from {used.min():.4g} to {used.max():.4g} {self._where(outside)}{unknown}"
                )
        ratio = self._along["schmidt"] / gap.schmidt if gap.schmidt else np.ones_like(reynolds)
        if (is_far := (ratio > _FAR) | (ratio < 1 / _FAR)).any():
            yield (
                f"the spacer was solved at a Schmidt number of {gap.schmidt:.4g}, over twice or "
                f"under half that {self._where(is_far)}{unknown}; solve it with this fluid"
            )

    def warnings(self, permeate_pressure: float) -> Iterator[str]:
        along = self._along
        behind = self._vessel.water.osmotic_pressure(along["permeate_concentration"])
        across = along["osmotic_pressure"] - behind
        if (is_spent := across > (1 - _SPENT) * (along["pressure"] - permeate_pressure)).any():
            yield (
                f"the driving pressure is spent {self._where(is_spent)}: it is below the osmotic "
                f"pressure across the membrane, or within {100 * _SPENT:g} % of that"
            )
        if (is_backwards := along["permeate_velocity"] < 0).any():
            yield f"permeate flows back into the feed {self._where(is_backwards)}"
        if (layer := self._buoyancy) and layer.may_stir:
            yield _stirred(layer)

    @cached_property
    def _buoyancy(self) -> Buoyancy | None:
        """Judge the mean layer of salt between bare plates. A net breaks its layer up."""
        if not self._gap.is_empty:
            return None
        vessel, along = self._vessel, self._along
        mean = {name: np.trapezoid(v, along["x"]) / vessel.length for name, v in along.items()}
        names = "wall_concentration", "concentration", "permeate_concentration"
        wall, bulk, permeate = map(mean.__getitem__, names)
        flux = (along["flow_rate"][0] - along["flow_rate"][-1]) / vessel.open_membrane
        if not (wall > bulk > permeate and flux > 0):
            return None
        film = np.log((wall - permeate) / (bulk - permeate)) / flux  # which is 1/k
        peclet = mean["reynolds"] * mean["schmidt"]
        graetz = peclet * self._gap.hydraulic_diameter / vessel.element.length
        return Buoyancy.of(vessel.water, wall, bulk, film * vessel.water.diffusivity(bulk), graetz)

    def _where(self, holds: NDArray) -> str:
        x, element = self._along["x"][holds], self._vessel.element
        first, last = (min(element.count, int(end / element.length) + 1) for end in (x[0], x[-1]))
        return f"in {element_span(first, last)} ({x[0]:.3g} to {x[-1]:.3g} m from the inlet)"


def _stirred(layer: Buoyancy) -> str:
    return (
        f"between these plates buoyancy may stir the layer of salt, and raise the flux: {layer}; "
        "raise operation.flow_rate, or give the channel to `osmostudy simulate`, with its "
        "geometry.gravity"
    )
