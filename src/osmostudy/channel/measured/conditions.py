"""The key `membrane.measured_at` of a channel's file."""

from collections.abc import Iterator

from osmostudy.inputs import units
from osmostudy.measurements.inputs import Conditions


class RunConditions(Conditions):
    """What was the same in all runs, and has no column in their table."""

    mean_velocity: units.Velocity | None = None
    """The feed's mean velocity in all runs, in place of `flow_rate`."""

    def _faults(self) -> Iterator[str]:
        if self.mean_velocity and self.flow_rate:
            yield "give mean_velocity or flow_rate, not both"
