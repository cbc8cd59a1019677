"""Channels, as the rest of the package sees them."""

from osmostudy.channel import records
from osmostudy.channel.inputs import ChannelJob, case_from
from osmostudy.inputs.size import factorised_megabytes
from osmostudy.jobs.job import CaseFile, Entry, Shared
from osmostudy.jobs.subject import Command, Subject
from osmostudy.measurements.records import RUNS, RUNS_FIGURE
from osmostudy.runtime.resources import Resources, with_margin

_SOLVES_OF_A_FIT = 50


def resources_of(job: ChannelJob) -> Resources:
    """Guess from the spacers and the tolerance, as refinement has not happened yet."""
    geometry, numerics = job.case.geometry, job.case.numerics
    effort = (0.01 / numerics.tolerance) ** 0.5 * 2 ** (numerics.fixed_level or 0)
    if geometry.mesh:  # which may be 3D
        megabytes = 6000.0
    elif geometry.side_walls:
        count = 70_000 * effort * (1 + 3 * len(geometry.circles()))
        megabytes = factorised_megabytes(int(min(count, numerics.budget(3) / 2)), 3)
    else:
        shapes = (
            [geometry, job.case.from_the_other_side().geometry]
            if job.case.other_side
            else [geometry]
        )
        count = 100_000 * effort * sum(0.3 + len(shape.circles()) for shape in shapes)
        megabytes = factorised_megabytes(int(min(count, numerics.budget(2))), 2)
    solves = _SOLVES_OF_A_FIT if job.case.membrane.measurements else 1
    return with_margin(megabytes, solves * megabytes / 10)


def _check_files(job: ChannelJob) -> None:
    """Read any table of runs and any mesh. Their readers are loaded only if there is one."""
    if job.case.membrane.measurements:
        from osmostudy.channel.measured.table import runs_of

        runs_of(job.case, lambda warnings: None)
    elif job.case.geometry.mesh:
        from osmostudy.channel.meshes.own_channel import own_channel

        own_channel(job.case)


class ChannelEntry(Entry):
    """A channel's file."""

    def jobs(self, file: CaseFile, shared: Shared) -> list[ChannelJob]:
        return [ChannelJob.of(case_from(*file, shared.schemes), file.path)]


SUBJECT = Subject(
    noun="channel",
    job=ChannelJob,
    entry=ChannelEntry,
    schema=records.SUMMARY_SCHEMA,
    files=(
        *(records.FIELDS, records.MEMBRANE, records.FIELDS_FIGURE, records.MEMBRANE_FIGURE),
        *(RUNS, RUNS_FIGURE),
    ),
    resources=resources_of,
    check_files=_check_files,
    command=Command("simulate", "Solve a channel to the accuracy that its file asks for."),
    sweep_tables=("correlations",),
    manual="channel-files.md",
)
