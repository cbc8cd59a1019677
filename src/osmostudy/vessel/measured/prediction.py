"""What the vessel's model gives for many runs at once, each with its own membrane."""

import math

import numpy as np
from numpy.typing import NDArray

from osmostudy.physics.fluid import Fluid, waters_at
from osmostudy.physics.plug_flow import Permeation, Stream, permeation, plug_flow
from osmostudy.vessel.feed_gap import FeedGap
from osmostudy.vessel.inputs import Element
from osmostudy.vessel.measured.runs import Runs
from osmostudy.vessel.model import Vessel

_TOLERANCE, _NUDGE = 1e-6, 1e-5


class Predictor:
    def __init__(self, element: Element, gap: FeedGap, fluid: Fluid, runs: Runs) -> None:
        """Each run is there four times: as it is, and with A, B and the friction nudged."""
        runs = runs.only(np.tile(np.arange(len(runs.run)), 4))
        self._vessel = Vessel(element, gap, waters_at(fluid, runs.temperature), math.nan, math.nan)
        driving = runs.pressure - runs.permeate_pressure
        self._feeds = Stream(runs.flow_rate, runs.concentration, driving)

    def __call__(self, logs: NDArray) -> tuple[NDArray, NDArray]:
        """From the logarithms of A, B and the factor on friction, a row for each run.

        Return the permeate's flow and concentration and the pressure drop, a row for each run; and
        a matrix for each, with their derivatives by those logarithms.
        """
        vessel, nudges = self._vessel, _NUDGE * np.eye(4, 3, -1)
        A, B, factor = np.exp(logs + nudges[:, None]).reshape(-1, 3).T

        def local(streams: Stream) -> tuple[Permeation, NDArray]:
            k, gradient = vessel.film_and_friction(streams)
            driven = streams._replace(pressure=np.maximum(streams.pressure, 1))
            return permeation(A, B, vessel.water.osmotic_pressure, driven, k), factor * gradient

        feeds, length = self._feeds, vessel.length
        flow = plug_flow(feeds, length, vessel.open_membrane, local, _TOLERANCE)
        permeate, drop = (
            feeds.flow - flow.at(length).flow,
            feeds.pressure - flow.at(length).pressure,
        )
        found = permeate, flow.salt_passed(length) / permeate, drop
        plain, *nudged = np.transpose(found).reshape(4, -1, 3)
        return plain, np.stack(nudged - plain, axis=-1) / _NUDGE
