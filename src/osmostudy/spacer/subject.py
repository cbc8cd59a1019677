"""Spacers, as the rest of the package sees them."""

from osmostudy.jobs.job import CaseFile, Entry, Shared
from osmostudy.jobs.subject import Command, Subject
from osmostudy.records.schemas import LAWS
from osmostudy.spacer import records
from osmostudy.spacer.inputs import MAX_VELOCITIES, SpacerJob, case_from
from osmostudy.spacer.resources import resources_of

_NUMBERS = range(1, MAX_VELOCITIES + 1)


class SpacerEntry(Entry):
    """A spacer's file."""

    def jobs(self, file: CaseFile, shared: Shared) -> list[SpacerJob]:
        return [SpacerJob.of(case_from(*file), file.path)]


SUBJECT = Subject(
    noun="spacer",
    job=SpacerJob,
    entry=SpacerEntry,
    schema=records.SUMMARY_SCHEMA,
    files=(
        *(name.format(number) for name in (records.FIELDS, records.PERIOD) for number in _NUMBERS),
        *(records.FRAME.format(number, at) for number in _NUMBERS for at in range(records.FRAMES)),
        *(records.HISTORY, records.HISTORY_FIGURE, records.MEANS_FIGURE),
        *(LAWS, records.MEMBRANE, records.STRANDS, records.SOLID_FIGURE, *records.FIGURES),
    ),
    resources=resources_of,
    command=Command(
        "spacer",
        "Find a spacer's friction, mass transfer and onset of unsteadiness, from one of its cells.",
    ),
    manual="spacer-files.md",
)
