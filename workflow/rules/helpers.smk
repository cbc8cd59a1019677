# The plan of the study, and the functions that all rules share.

import json
from collections import defaultdict
from pathlib import Path

from osmostudy import subjects
from osmostudy.runtime.resources import LIGHT
from osmostudy.study.invocation import Executor, load_plan
from osmostudy.study.reruns import rerun_by_hash
from osmostudy.study.steps.solving import batch_file

PLAN = load_plan(workflow, config)  # every job, checked before any starts
EXECUTOR = Executor(workflow, PLAN)
rerun_by_hash(workflow, PLAN, EXECUTOR)

RESULTS = str(PLAN.study.results)
LOGS = f"{RESULTS}/logs"
ENVIRONMENT = workflow.source_path("../../envs/environment.yaml")
CAPTIONS = f"{workflow.current_basedir}/../report"
LIGHT_RESOURCES = EXECUTOR.resources(lambda wildcards: LIGHT)

# Each subject lists its files in these, and report.smk makes the targets.
TARGETS = {}  # the parts of the default report, by name
PAGES = defaultdict(list)  # the pages outside it
PAGE_NEEDS = {}  # what a config must list for each page


def listed(entries, key):
    if key not in entries:
        raise WorkflowError(f"The config does not list {key}; add it there.")
    return entries[key]


def named_outputs(*paths):
    """Name outputs within the results. Snakemake leaves the earlier ones until a rule succeeds."""
    return [update(f"{RESULTS}/{path}") for path in paths]


class Solves:
    """The planned jobs of a rule, by the paths of its records. One process solves them all."""

    def __init__(self, *records, beside=(), is_timed=False):
        self._records, self._is_timed, self._needs = records, is_timed, {}
        self.outputs = named_outputs(
            *records, *(Path(records[0]).with_name(name) for name in beside)
        )

    def all(self, wildcards):
        names = (record.format(**wildcards) for record in self._records)
        return [job for name in names for job in listed(PLAN.records, name)]

    def files_read(self, wildcards):
        return list({str(path): 0 for job in self.all(wildcards) for path in job.files_read()})

    def batch(self, wildcards):
        """Name the file with the rule's jobs, which `study/reruns.py` writes as a run starts."""
        return str(batch_file(PLAN.study.results / self._records[0].format(**wildcards)))

    def needs(self, wildcards):
        if (key := tuple(wildcards.items())) not in self._needs:  # the scheduler asks often
            self._needs[key] = EXECUTOR.needs(self.all(wildcards), is_timed=self._is_timed)
        return self._needs[key]

    def threads(self, wildcards):
        is_alone = self._is_timed and self.all(wildcards)[0].timed == "alone"
        return EXECUTOR.whole_machine if is_alone else self.needs(wildcards).ranks

    def priority(self, wildcards):
        return EXECUTOR.priority(self.needs(wildcards), self.batch(wildcards))

    def group(self, wildcards):
        return EXECUTOR.group(self.needs(wildcards))

    @property
    def resources(self):
        """Memory, run time and ranks; and `command`, which runs osmostudy, under MPI if need be."""
        return EXECUTOR.resources(self.needs, is_timed=self._is_timed)


def latex_of(entry):
    """Return the options that lay out an entry's table as its `latex` asks."""
    return json.dumps({"latex": entry.latex.model_dump(exclude_defaults=True)})


def shown(path, caption, category, **labels):
    """Name an output that Snakemake's own report shows too."""
    [output] = named_outputs(path)
    return report(output, f"{CAPTIONS}/{caption}.rst", category=category, labels=labels)


def table_files(name, caption, category):
    parquet, md, tex = named_outputs(
        *(f"tables/{name}.{kind}" for kind in ("parquet", "md", "tex"))
    )
    csv = shown(f"tables/{name}.csv", caption, category, name=name, kind="table")
    return dict(parquet=parquet, csv=csv, md=md, tex=tex)


def figure_files(stem, caption, category):
    name = stem.partition("/")[2]
    png = shown(f"{stem}.png", caption, category, name=name, kind="figure")
    return dict(png=png, pdf=named_outputs(f"{stem}.pdf")[0])


def in_results(*patterns, **values):
    return [f"{RESULTS}/{path}" for path in expand(list(patterns), **values)]


def page_files(wildcards):
    if not PAGES[page := wildcards.page]:
        raise WorkflowError(f"The target {page} needs {PAGE_NEEDS[page]} in the config; add that.")
    return PAGES[page]


def announce():
    """The verdict of each page that is among this run's targets."""
    outputs = [str(file) for job in workflow.dag.jobs for file in job.output]
    pages = [Path(file) for file in outputs if file.endswith(".html")]
    for page in pages:
        text = page.with_name("verdict.txt") if page.stem == "report" else page.with_suffix(".txt")
        print(f"\n{text.read_text(encoding='utf-8')}The report is {page}")
    if not pages:
        print(f"\nThe results are in {RESULTS}")
