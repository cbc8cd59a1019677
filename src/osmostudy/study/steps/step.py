"""A step, which is what Snakemake calls a job, and whether its outputs are current."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from osmostudy.inputs.files import file_hash
from osmostudy.jobs.folder import JobFolder
from osmostudy.records.hashes import Checksum
from osmostudy.records.receipts import files_with_receipts, receipt_of
from osmostudy.study.plan import Plan
from osmostudy.study.steps.making import Recipe
from osmostudy.study.steps.solving import record_is_current
from osmostudy.study.steps.store import rows_by_job
from osmostudy.subjects import subject_named


class Step(BaseModel):
    """A rule's function with its files, which are named by their paths within the results."""

    function: str
    outputs: list[str]
    inputs: list[str]
    options: str | None
    """The keyword arguments of a step that makes files, as JSON. One that solves has None."""

    @property
    def solves(self) -> bool:
        return self.options is None

    def folders(self, plan: Plan) -> dict[str, JobFolder]:
        """Return the place of each record among the outputs, by its path within the results."""
        results = plan.study.results
        return {
            name: JobFolder(subject_named(plan.records[name][0].subject), results / name, results)
            for name in self.outputs
            if name in plan.records
        }

    def is_current(self, plan: Plan, checksum: Checksum = file_hash) -> bool:
        """Tell whether the outputs are what this step would write now."""
        results = plan.study.results
        outputs = [results / name for name in self.outputs]
        if not self.solves:
            inputs = [results / name for name in self.inputs]
            recipe = Recipe(self.function, inputs, outputs[0], self.options or "")
            return recipe.has_made(outputs, checksum)
        is_whole = bool(folders := self.folders(plan)) and all(map(Path.exists, outputs))
        return is_whole and all(
            folder.is_intact() and record_is_current(folder.record, plan.records[name], checksum)
            for name, folder in folders.items()
        )

    def what_changed(self, plan: Plan, checksum: Checksum = file_hash) -> str | None:
        """Name what has outdated one of the step's records, for a message, if that can be told."""
        for name in self.folders(plan):
            record, [job, *_] = plan.study.results / name, plan.records[name]
            if not (found := rows_by_job(record)) or record_is_current(
                record, plan.records[name], checksum
            ):
                continue
            row, read = found[0][0], receipt_of(record).read
            if row.get("code_hash") != job.code_hash():
                return "osmostudy"
            files = (*job.files_read(), *job.files_opened(row.get("term_files")))
            if file := next(
                (f for f in files if read.get(str(f)) not in (None, checksum(f))), None
            ):
                return str(file)
            has_other_input = row["inputs"] != job.as_stored(job.inputs())
            case = plan.case_of(name) if has_other_input else None
            return f"{case} (or its entry in the config)" if case else "the config"
        return None

    def files(self, plan: Plan) -> Iterator[Path]:
        """Yield the outputs, and any further files that the step has written beside them."""
        results = plan.study.results
        yield from (outputs := [results / name for name in self.outputs])
        for folder in self.folders(plan).values():
            yield from folder.solved_files()
        if not self.solves:
            made_by = receipt_of(outputs[0]).recipe_hash
            beside = files_with_receipts(outputs[0].parent)
            yield from (f for f in beside if f.exists() and receipt_of(f).recipe_hash == made_by)
