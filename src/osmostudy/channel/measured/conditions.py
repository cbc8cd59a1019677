"""The key `membrane.measured_at` of a channel's file."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from osmostudy.inputs import units
from osmostudy.measurements.inputs import MAX_PRESSURE, Conditions

_ALTERNATIVES = (
    ("mean_velocity", "flow_rate"),
    ("other_mean_velocity", "other_flow_rate"),
    ("other_pressure", "permeate_pressure"),
)


class RunConditions(Conditions):
    """What was the same in all runs, and has no column in their table."""

    mean_velocity: units.Velocity | None = None
    """The mean velocity in all runs, in place of `flow_rate` and of the same stream."""
    other_concentration: units.Concentration | None = None
    """With `other_side`: the concentration in all runs of the stream that has no column for it. If
    neither has one, it is of the stream behind the support."""
    other_mean_velocity: units.Velocity | None = None
    """With `other_side`: the mean velocity in all runs of the stream that has no column for it. If
    neither has one, it is of the stream behind the support."""
    other_flow_rate: units.FlowRate | None = None
    """With `other_side`: the flow in all runs, in place of `other_mean_velocity`."""
    other_pressure: Annotated[units.Pressure, Field(le=MAX_PRESSURE)] | None = None
    """With `other_side`: the pressure in all runs of the stream that has no column for it. If
    neither has one, it is of the stream behind the support."""

    def _faults(self) -> Iterator[str]:
        for one, other in _ALTERNATIVES:
            if None not in (getattr(self, one), getattr(self, other)):
                yield f"give {one} or {other}, not both"
