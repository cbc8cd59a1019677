"""Vessels, as the rest of the package sees them."""

from collections.abc import Iterator

from osmostudy.inputs.validation import Name
from osmostudy.jobs.job import CaseFile, Entry, Shared
from osmostudy.jobs.subject import Command, Subject
from osmostudy.measurements.records import RUNS, RUNS_FIGURE
from osmostudy.vessel import records
from osmostudy.vessel.inputs import VesselJob, case_from


class VesselEntry(Entry):
    """A vessel's file."""

    spacer: Name | None = None
    """The name of one of the config's `spacers`. It is solved first, and replaces the file's."""

    def jobs(self, file: CaseFile, shared: Shared) -> list[VesselJob]:
        folder = shared.results / "spacers" / self.spacer if self.spacer else None
        return [VesselJob.of(case_from(*file, folder), file.path)]

    def prerequisites(self) -> Iterator[tuple[str, str]]:
        if self.spacer:
            yield "spacers", self.spacer


def _check_table(job: VesselJob) -> None:
    if job.case.membrane.measurements:
        from osmostudy.vessel.table import runs_of  # which most vessels start without

        runs_of(job.case, lambda warnings: None)


SUBJECT = Subject(
    noun="vessel",
    job=VesselJob,
    entry=VesselEntry,
    schema=records.SUMMARY_SCHEMA,
    files=(records.PROFILE, records.ELEMENTS, records.STAGES, records.FIGURE, RUNS, RUNS_FIGURE),
    check_files=_check_table,
    command=Command(
        "vessel",
        "Find the permeate, pressure drop and energy of a vessel, or of stages of them.",
    ),
    manual="vessel-files.md",
)
