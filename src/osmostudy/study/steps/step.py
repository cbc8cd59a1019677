"""One job of Snakemake's, and whether its outputs are current."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from osmostudy.inputs.files import file_hash
from osmostudy.jobs.folder import JobFolder
from osmostudy.records.hashes import Checksum
from osmostudy.records.receipts import files_with_receipts, receipt_of
from osmostudy.study.plan import Plan
from osmostudy.study.steps.making import Recipe
from osmostudy.study.steps.solving import is_current
from osmostudy.study.steps.store import rows_by_job
from osmostudy.subjects import subject_named


class Step(BaseModel):
    """A rule's function with its files, which are named by their paths within the results."""

    function: str
    outputs: list[str]
    inputs: list[str]
    options: str | None
    """The keyword arguments of a step that makes files, as JSON. One that solves has None."""

    def records(self, plan: Plan) -> list[str]:
        """Return those of the outputs that hold the rows of planned jobs."""
        return [name for name in self.outputs if name in plan.records]

    def is_current(self, plan: Plan, checksum: Checksum = file_hash) -> bool:
        """Tell whether the outputs are what this step would write now."""
        results = plan.study.results
        outputs = [results / name for name in self.outputs]
        if self.options is not None:
            inputs = [results / name for name in self.inputs]
            recipe = Recipe(self.function, inputs, outputs[0], self.options)
            return recipe.has_made(outputs, checksum)
        is_whole = bool(records := self.records(plan)) and all(map(Path.exists, outputs))
        return is_whole and all(is_current(results / n, plan.records[n], checksum) for n in records)

    def what_changed(self, plan: Plan, checksum: Checksum = file_hash) -> str | None:
        """Name what has outdated one of the step's records, for a message, if that can be told."""
        for name in self.records(plan):
            record, [job, *_] = plan.study.results / name, plan.records[name]
            if not (found := rows_by_job(record)) or is_current(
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
            return f"the config or {case}" if case else "the config"
        return None

    def files(self, plan: Plan) -> Iterator[Path]:
        """Yield the outputs, and any further files that the step has written beside them."""
        results = plan.study.results
        yield from (outputs := [results / name for name in self.outputs])
        for name in self.records(plan):
            subject = subject_named(plan.records[name][0].subject)
            yield from JobFolder(subject, results / name).solved_files()
        if self.options is not None:
            made_by = receipt_of(outputs[0]).step
            beside = files_with_receipts(outputs[0].parent)
            yield from (f for f in beside if f.exists() and receipt_of(f).step == made_by)
