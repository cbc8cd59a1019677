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
    """The second stream's concentration in all runs, for a table of two streams. The second stream
    is the one without such a column, or if neither has one, the one behind the support."""
    other_mean_velocity: units.Velocity | None = None
    """The second stream's mean velocity in all runs, for a table of two streams. The second stream
    is the one without such a column, or if neither has one, the one behind the support."""
    other_flow_rate: units.FlowRate | None = None
    """The second stream's flow in all runs, which may stand in place of `other_mean_velocity`."""
    other_pressure: Annotated[units.Pressure, Field(le=MAX_PRESSURE)] | None = None
    """The second stream's pressure in all runs, for a table of two streams. The second stream
    is the one without such a column, or if neither has one, the one behind the support."""

    def _faults(self) -> Iterator[str]:
        for one, other in _ALTERNATIVES:
            if None not in (getattr(self, one), getattr(self, other)):
                yield f"give {one} or {other}, not both"
