"""A lab cell's table of runs, read and checked against its channel."""

from collections.abc import Sequence
from functools import partial

from osmostudy.channel.inputs import MAX_RUNS, ChannelCase
from osmostudy.channel.measured.streams import by_place
from osmostudy.channel.meshes.own_channel import own_channel
from osmostudy.channel.model import Channel
from osmostudy.channel.streams import built_in
from osmostudy.errors import InputError
from osmostudy.jobs.running import Warn
from osmostudy.measurements.inputs import Rig
from osmostudy.measurements.runs import Runs, blaming_the_table, read_runs
from osmostudy.measurements.table.values import with_recycle


def runs_of(case: ChannelCase, warn: Warn) -> tuple[Runs, Rig, list[Channel]]:
    """Return the runs, the rig that they were made on, and the channel of each stream."""
    empty = case.with_membrane(0, 0, 0)
    channels = [own_channel(empty).channel] if case.geometry.mesh else built_in(empty)
    with blaming_the_table(case.membrane):
        arrange = partial(by_place, channels) if case.other_side else with_recycle
        runs = read_runs(case.membrane, case.fluid, rig := _rig(channels), warn, arrange)
        _refuse_beyond_limits(runs, rig, channels)
    return runs, rig, channels


def _rig(channels: Sequence[Channel]) -> Rig:
    first = channels[0]
    inlets = tuple(channel.inlet_area or channel.height for channel in channels)
    area, has_width = inlets[0] * first.membrane_ratio, first.inlet_area is not None
    return Rig(area, "geometry", inlets, has_width=has_width)


def _refuse_beyond_limits(runs: Runs, rig: Rig, channels: Sequence[Channel]) -> None:
    if len(runs.run) > MAX_RUNS:
        raise InputError(
            f"has {len(runs.run)} runs, above the limit of {MAX_RUNS} for a channel, which "
            "resolves each; keep a sample of them, or the means of repeated ones"
        )
    flows = runs.flow_rate, runs.other_flow_rate
    for channel, flow, area in zip(channels, flows, rig.inlet_areas, strict=False):
        if error := channel.case.beyond_laminar(2 * channel.height, flow.max() / area):
            raise InputError(f"in {runs.named(flow == flow.max())}, {error}")
