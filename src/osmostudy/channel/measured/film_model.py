"""A cell's runs as a laboratory evaluates them: at mid-length, with a film for each layer of salt.

With a textbook's Sherwood number that is the usual method. With each run's own films, and factors
that make it meet a resolved solve, it stands in for such solves during a fit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from osmostudy.channel.model import Channel, textbook_sherwood
from osmostudy.measurements.fit import MembraneParameters
from osmostudy.measurements.inputs import Rig
from osmostudy.measurements.runs import Runs
from osmostudy.physics.fluid import waters_at
from osmostudy.physics.plug_flow import Stream, permeation
from osmostudy.physics.supported_membrane import SupportedMembrane


@dataclass(frozen=True)
class FilmModel:
    runs: Runs
    rig: Rig
    channels: Sequence[Channel]
    """Each stream's, for its sizes and its fluid."""
    sherwood: NDArray
    """The Sherwood numbers, by stream and run."""
    drop: NDArray
    factors: NDArray
    """What multiplies the readings, by run and kind."""

    @classmethod
    def by_textbook(cls, runs: Runs, rig: Rig, channels: Sequence[Channel]) -> Self:
        water, count = waters_at(channels[0].case.fluid, runs.temperature), len(runs.run)
        numbers = [
            textbook_sherwood(speed * channel.height / water.diffusivity(theta), channel)
            for channel, speed, theta in zip(channels, *_streams(runs, rig), strict=False)
        ]
        first, speed = channels[0], runs.flow_rate / rig.inlet_areas[0]
        drop = 12 * water.viscosity(runs.concentration) * speed * first.length / first.height**2
        return cls(runs, rig, channels, np.array(numbers), drop, np.ones((count, 3)))

    def meeting(self, resolved: Sequence[dict[str, Any]], parameters: MembraneParameters) -> Self:
        """Return the model that gives those summaries, one for each run, at those parameters."""

        def column(name: str) -> NDArray:
            return np.array([row.get(name) for row in resolved], float)

        found = np.array([column("sherwood"), column("other_sherwood")])[: len(self.channels)]
        # Without a layer of salt there is no such number, and near that only noise.
        is_telling = (found > self.sherwood / 30) & (found < self.sherwood * 30)
        sherwood = np.where(is_telling, found, self.sherwood)
        plain = replace(self, sherwood=sherwood, drop=column("pressure_drop"))
        plain = replace(plain, factors=np.ones_like(self.factors))
        salt = "mean_salt_flux" if self.runs.have_two_streams else "permeate_concentration"
        wanted = np.c_[self.rig.area * column("mean_permeate_velocity"), column(salt), plain.drop]
        given = plain(np.arange(len(resolved)))(parameters._replace(friction=1.0))
        with np.errstate(all="ignore"):
            return replace(plain, factors=np.nan_to_num(wanted / given, nan=1, posinf=1, neginf=1))

    def __call__(self, chosen: NDArray) -> Callable[[MembraneParameters], NDArray]:
        """Return what predicts the readings of some runs."""
        runs, case, drop = self.runs.only(chosen), self.channels[0].case, self.drop[chosen]
        water = waters_at(case.fluid, runs.temperature)
        films = [
            channel.resistance(sherwood[chosen], water.diffusivity(theta), speed)
            for channel, sherwood, speed, theta in zip(
                self.channels, self.sherwood, *_streams(runs, self.rig), strict=False
            )
        ]

        def predict(parameters: MembraneParameters) -> NDArray:
            A, B, friction, S = parameters
            lost = friction * drop / 2 if case.has_local_pressure else 0
            pressure = runs.pressure - runs.permeate_pressure - lost
            if runs.have_two_streams:
                bulk = runs.concentration, runs.other_concentration
                membrane = SupportedMembrane(A, B, S, water)
                flux, salt = membrane.crossing(*bulk, pressure, (films[0], films[1]))
            else:
                feed = Stream(runs.flow_rate, runs.concentration, np.maximum(pressure, 1))
                flux, _, salt = permeation(A, B, water.osmotic_pressure, feed, 1 / films[0])
            return self.factors[chosen] * np.c_[self.rig.area * flux, salt, friction * drop]

        return predict


def _streams(runs: Runs, rig: Rig) -> tuple[list[NDArray], list[NDArray]]:
    """Return each stream's mean velocities, and its concentrations."""
    flows = zip((runs.flow_rate, runs.other_flow_rate), rig.inlet_areas, strict=False)
    return [flow / area for flow, area in flows], [runs.concentration, runs.other_concentration]
