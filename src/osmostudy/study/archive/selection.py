"""Which of a study's results go into its archive. All of them must be current."""

import logging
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
    _refuse_stale(sorted(last_run.steps, key=lambda step: step.options is not None), plan)
    made = (file for step in last_run.steps for file in step.files(plan))
    files = sorted({file.relative_to(results).as_posix() for file in made})
    for name in (name for name in files if is_edited(results / name)):
        raise InputError(
            f"{results / name}: has been changed since osmostudy wrote it; rename it or delete it, "
            "and run the study again"
        )
    if left_out := sorted(set(result_files(results)) - set(files)):
        log.warning(
            "%d files are left out, such as %s, as the last config has not made them; to keep "
            "them, run their targets with that config",
            *(len(left_out), left_out[0]),
        )
    used = {name for step in last_run.steps for name in step.inputs}
    targets = sorted(step.outputs[0] for step in last_run.steps if used.isdisjoint(step.outputs))
    return Selection(files, targets, is_checked=True)


def of_the_whole_folder(plan: Plan) -> Selection:
    """Select every file of results that an earlier release wrote. Any newer record is checked."""
    files = result_files(results := plan.study.results)
    records = [name for name in files if name in plan.records]
    with_hashes = (name for name in records if "job_hash" in column_names(results / name))
    _refuse_stale(
        [Step(function="", outputs=[n], inputs=[], options=None) for n in with_hashes], plan
    )
    pages = [name for name in files if name.endswith(".html")]
    tables = [name for name in files if name.startswith("tables/") and name.endswith(".parquet")]
    return Selection(files, pages or tables or records, is_checked=False)


def _refuse_stale(steps: list[Step], plan: Plan) -> None:
    checksum = cache(file_hash)
    for step in (step for step in steps if not step.is_current(plan, checksum)):
        outputs: list[Path] = [plan.study.results / name for name in step.outputs]
        if cause := step.what_changed(plan, checksum):
            reason = f"{cause}: has changed since the results were made"
        elif missing := [path for path in outputs if not path.exists()]:
            reason = f"{missing[0]}: is missing"
        else:
            reason = f"{outputs[0]}: is not up to date"
        raise InputError(f"{reason}; run the study again, with the target {outputs[0]} if need be")
