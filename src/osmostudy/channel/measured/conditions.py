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
    """The feed's mean velocity in all runs, in place of `flow_rate`."""
    other_concentration: units.Concentration | None = None
    """With `other_side`: the concentration of the second stream in all runs."""
    other_mean_velocity: units.Velocity | None = None
    """With `other_side`: the mean velocity of the second stream in all runs."""
    other_flow_rate: units.FlowRate | None = None
    """With `other_side`: the flow of the second stream, in place of `other_mean_velocity`."""
    other_pressure: Annotated[units.Pressure, Field(le=MAX_PRESSURE)] | None = None
    """With `other_side`: the pressure of the second stream in all runs."""

    def _faults(self) -> Iterator[str]:
        for one, other in _ALTERNATIVES:
            if None not in (getattr(self, one), getattr(self, other)):
                yield f"give {one} or {other}, not both"
