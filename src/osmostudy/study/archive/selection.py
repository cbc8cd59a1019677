"""Which of a study's results go into its archive. All of them must be current."""

import logging
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from osmostudy.errors import InputError
from osmostudy.inputs.files import file_hash
from osmostudy.records.parquet import column_names
from osmostudy.records.receipts import is_edited
from osmostudy.study.last_run import LastRun
from osmostudy.study.plan import Plan
from osmostudy.study.result_files import result_files
from osmostudy.study.steps.solving import record_is_current
from osmostudy.study.steps.step import Step

log = logging.getLogger(__name__)


class Selection(NamedTuple):
    files: list[str]
    """The paths within the results."""
    targets: list[str]
    """The files that a rerun must ask for, to make all the others."""
    is_checked: bool
    """Whether each file was shown to be current."""


def of_the_last_run(plan: Plan, last_run: LastRun) -> Selection:
    """Select all that the last config has made, and refuse if any of it is not current."""
    results = plan.study.results
    checksum = cache(file_hash)
    for step in sorted(last_run.steps, key=lambda step: not step.solves):  # causes come first
        _refuse_edited(step.files(plan))
        if not step.is_current(plan, checksum):
            raise _out_of_date(step, plan)
    made = (file for step in last_run.steps for file in step.files(plan))
    files = sorted({file.relative_to(results).as_posix() for file in made})
    if left_out := sorted(set(result_files(results)) - set(files)):
        log.warning(
            "the last config has not made %d of the files, such as %s, so those are left out; to "
            "keep them, run their targets with that config",
            *(len(left_out), left_out[0]),
        )
    used = {name for step in last_run.steps for name in step.inputs}
    targets = sorted(step.outputs[0] for step in last_run.steps if used.isdisjoint(step.outputs))
    return Selection(files, targets, is_checked=True)


def of_the_whole_folder(plan: Plan) -> Selection:
    """Select every file of results that an earlier release wrote. Any newer record is checked."""
    files = result_files(results := plan.study.results)
    records = [name for name in files if name in plan.records]
    _refuse_edited(results / name for name in files)
    for name in records:
        has_a_hash = "job_hash" in column_names(results / name)
        if has_a_hash and not record_is_current(results / name, plan.records[name]):
            raise InputError(f"{results / name}: is not up to date; run the study again")
    pages = [name for name in files if name.endswith(".html")]
    tables = [name for name in files if name.startswith("tables/") and name.endswith(".parquet")]
    return Selection(files, pages or tables or records, is_checked=False)


def _refuse_edited(files: Iterable[Path]) -> None:
    if edited := next(filter(is_edited, files), None):
        raise InputError(
            f"{edited}: has been changed since osmostudy wrote it; rename it or delete it, and run "
            "the study again"
        )


def _out_of_date(step: Step, plan: Plan) -> InputError:
    outputs = [plan.study.results / name for name in step.outputs]
    if cause := step.what_changed(plan):
        reason = f"{cause}: has changed since the results were made"
    elif missing := [path for path in outputs if not path.exists()]:
        reason = f"{missing[0]}: is missing"
    else:
        reason = f"{outputs[0]}: is not up to date"
    return InputError(f"{reason}; run the study again, with the target {outputs[0]} if need be")
