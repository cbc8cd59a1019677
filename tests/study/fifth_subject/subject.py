"""A whole subject, as small as can be: the osmotic pressure of a feed."""

from typing import ClassVar

import pyarrow as pa

from osmostudy.inputs import units
from osmostudy.inputs.changes import with_changes
from osmostudy.inputs.validation import InputFile, validated
from osmostudy.jobs.job import Entry, Job
from osmostudy.jobs.subject import Command, Subject
from osmostudy.records.schemas import PROVENANCE, stored


class FeedCase(InputFile):
    salt: units.Concentration


class FeedJob(Job):
    subject: ClassVar = "feed"

    case: FeedCase


class FeedEntry(Entry):
    def jobs(self, file, shared):
        return [FeedJob.of(validated(FeedCase, *with_changes(*file)), file.path)]


SUBJECT = Subject(
    noun="feed",
    job=FeedJob,
    entry=FeedEntry,
    schema=pa.schema(stored("van_t_hoff total_s status warnings changes") + PROVENANCE),
    command=Command("feed", "Find a feed's osmotic pressure."),
)
