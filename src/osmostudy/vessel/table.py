"""A vessel's table of runs, read and checked."""

from osmostudy.jobs.running import Warn
from osmostudy.measurements.inputs import Rig
from osmostudy.measurements.runs import Runs, blaming_the_table, read_runs
from osmostudy.vessel.inputs import Element, VesselCase


def runs_of(case: VesselCase, warn: Warn) -> tuple[Runs, Rig, Element]:
    """Return the runs, the rig that they were made on, and that rig's elements."""
    membrane = case.membrane
    count = membrane.measured_count or case.element.count
    element = case.element.model_copy(update={"count": count})
    rig = Rig(count * element.area, "element.area", side_by_side=membrane.measured_vessels or 1)
    with blaming_the_table(membrane):
        return read_runs(membrane, case.fluid, rig, warn), rig, element
