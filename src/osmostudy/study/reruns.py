"""Having Snakemake run exactly those of a study's jobs whose outputs are not current.

By itself Snakemake goes by the dates of files, and by notes in `.snakemake`. Both mislead after a
copy, a clone or `--touch`. It has no public hook between building its graph of jobs and running
them, so this module, and no other, reaches into the graph. Here a `job` is one of Snakemake's,
and a `Step` is our description of it.
"""

from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient
from snakemake.logging import logger as log

from osmostudy.errors import OsmostudyError
from osmostudy.inputs.files import file_hash, within
from osmostudy.inputs.validation import Faults
from osmostudy.records.receipts import lacks_a_receipt, refuse_to_replace
from osmostudy.study.invocation import Executor
from osmostudy.study.last_run import LastRun
from osmostudy.study.plan import Plan
from osmostudy.study.steps.solving import Batch
from osmostudy.study.steps.step import Step

_MOST_CAUSES = 5


def rerun_by_hash(workflow: Any, plan: Plan, executor: Executor) -> None:
    """Add the check of hashes to the building of a workflow's graph."""
    build_dag = workflow._build_dag

    def build_and_check() -> None:
        executor.prepare()
        build_dag()
        if workflow.is_main_process:  # and not the Snakemake that runs one job on a cluster's node
            try:
                _Graph(workflow, plan).check()
            except OsmostudyError as error:
                raise WorkflowError(str(error)) from None

    workflow._build_dag = build_and_check


class _Graph:
    """The study's part of Snakemake's graph. In a host's workflow there are other jobs too."""

    def __init__(self, workflow: Any, plan: Plan) -> None:
        self._workflow, self._dag, self._plan = workflow, workflow.dag, plan
        self._results = plan.study.results
        self._dag.cleanup()  # which drops the jobs beyond --until
        self._steps = {job: step for job in self._dag.jobs if (step := self._step(job))}
        # Snakemake also forces the jobs that a kill has cut short, but their finished solves stay.
        asked = workflow.dag_settings.forcetargets or workflow.dag_settings.forcerun
        self._forced_files = self._dag.forcefiles & self._dag.targetfiles if asked else set()

    def _step(self, job: Any) -> Step | None:
        outputs = [within(Path(file), self._results) for file in job.output]
        if not (
            outputs and all(outputs) and str(job.params.get("function")).startswith("osmostudy.")
        ):
            return None
        inputs = filter(None, (within(Path(file), self._results) for file in job.input))
        function, options = job.params.function, job.params.get("options")
        return Step(function=function, outputs=outputs, inputs=list(inputs), options=options)

    def check(self) -> None:
        self._mark_stale_jobs()
        workflow, to_run = self._workflow, list(filter(self._dag.needrun, self._steps))
        if workflow.executor_plugin is None or not self._steps:  # as for --report or --summary
            return
        faults = Faults()
        for job in to_run:
            with faults.gathered():
                self._protect_the_users_files(self._steps[job])
        faults.report()
        if workflow.dryrun or (workflow.execution_settings.lock and workflow.persistence.locked):
            return
        LastRun.note(self._plan, self._steps.values())
        for job in to_run:
            if folders := self._steps[job].folders(self._plan):
                records = {folders[name].record: self._plan.records[name] for name in folders}
                forced = [record for record in records if self._is_forced(job, record)]
                Batch(self._results, records, forced).write()
        # After a failure on a cluster Snakemake would delete the earlier results, though no step
        # leaves a file half written. The setting is for all rules, so a host's must not get it.
        if all(job in self._steps for job in self._dag.jobs if job.output):
            workflow.execution_settings.keep_incomplete = True

    def _mark_stale_jobs(self) -> None:
        """Force each job whose outputs are not current, and keep dates from triggering others."""
        dag, checksum = self._dag, cache(file_hash)
        will_run = {job for job in dag.needrun_jobs() if job not in self._steps}
        changed = Counter[str]()
        for job in (job for level in dag.toposorted() for job in level if job in self._steps):
            step = self._steps[job]
            is_forced = job.rule in dag.forcerules or not dag.forcefiles.isdisjoint(job.output)
            if is_forced or not will_run.isdisjoint(dag.job_dependencies(job)):
                will_run.add(job)
            elif not step.is_current(self._plan, checksum):
                will_run.add(job)
                changed.update(filter(None, [step.what_changed(self._plan, checksum)]))
            else:
                for file in job.input:
                    file._file = ancient(str(file))
        for cause, _ in changed.most_common(_MOST_CAUSES):
            log.info(f"{cause} has changed, so the jobs that depend on it are run again.")
        dag.forcefiles.update(file for job in will_run & self._steps.keys() for file in job.output)
        for job in dag.jobs:
            dag.reason(job).clear()
        self._workflow.async_run(dag.update_needrun())
        for job in will_run & self._steps.keys():  # For the log: these needed no force.
            if missing := [file for file in job.output if not Path(file).exists()]:
                dag.reason(job).forced = False
                dag.reason(job).missing_output.update(missing)

    def _is_forced(self, job: Any, record: Path) -> bool:
        return job.rule in self._dag.forcerules or str(record) in self._forced_files

    def _protect_the_users_files(self, step: Step) -> None:
        for folder in step.folders(self._plan).values():
            folder.check(figures=False)
        if not step.solves:
            # An earlier release leaves several outputs of a rule, and a user seldom does.
            outputs = [self._results / name for name in step.outputs]
            is_inherited = sum(map(lacks_a_receipt, outputs)) >= min(2, len(outputs))
            refuse_to_replace(outputs, may_be_unknown=is_inherited)
