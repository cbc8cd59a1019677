"""Channels, as the rest of the package sees them."""

from osmostudy.channel import records
from osmostudy.channel.inputs import ChannelJob, case_from
from osmostudy.channel.resources import resources_of
from osmostudy.jobs.job import CaseFile, Entry, Shared
from osmostudy.jobs.subject import Command, Subject


class ChannelEntry(Entry):
    """A channel's file."""

    def jobs(self, file: CaseFile, shared: Shared) -> list[ChannelJob]:
        return [ChannelJob.of(case_from(*file, shared.schemes), file.path)]


SUBJECT = Subject(
    noun="channel",
    job=ChannelJob,
    entry=ChannelEntry,
    schema=records.SUMMARY_SCHEMA,
    files=(records.FIELDS, records.MEMBRANE, records.FIELDS_FIGURE, records.MEMBRANE_FIGURE),
    resources=resources_of,
    command=Command(
        "simulate", "Solve a channel to the accuracy that its file asks for.", figure="case"
    ),
    sweep_tables=("correlations",),
    manual="cases.md",
)
