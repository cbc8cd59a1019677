# The plan of the study, and the functions that all rules share.

from collections import defaultdict
from pathlib import Path

from osmostudy import subjects
from osmostudy.records.provenance import code_hash, digest, file_hash
from osmostudy.runtime.resources import LIGHT
from osmostudy.study.invocation import Executor, load_plan
from osmostudy.study.ledger import note_run

PLAN = load_plan(workflow, config)  # every job, checked before any starts
EXECUTOR = Executor(workflow, PLAN)
RESULTS = str(PLAN.study.results)
LOGS = f"{RESULTS}/logs"
ENVIRONMENT = workflow.source_path("../../envs/environment.yaml")
CAPTIONS = f"{workflow.current_basedir}/../report"
# Files that one job writes and another reads. Snakemake follows those itself.
OWN_LAWS = {f"{RESULTS}/spacers/{name}/laws.parquet" for name in PLAN.jobs["spacers"]}
LIGHT_RESOURCES = EXECUTOR.resources(lambda wildcards: LIGHT)

# Each subject lists its files in these, and report.smk makes the targets.
TARGETS = {}  # the parts of the default report, by name
PAGES = defaultdict(list)  # the pages outside it
PAGE_NEEDS = {}  # what a config must list for each page


def listed(entries, key):
    if key not in entries:
        raise WorkflowError(f"The config does not list {key}; add it there.")
    return entries[key]


class Jobs:
    """The planned jobs of a rule, by some of its wildcards. Those of one key share a process."""

    def __init__(self, planned, *wildcards, is_timed=False):
        self._wildcards, self._is_timed, self._needs = wildcards, is_timed, {}
        self._planned = {
            "/".join(map(str, key)) if isinstance(key, tuple) else key: jobs
            for key, jobs in planned.items()
        }

    def all(self, wildcards):
        jobs = listed(self._planned, "/".join(wildcards[name] for name in self._wildcards))
        return jobs if isinstance(jobs, list) else [jobs]

    def mesh(self, wildcards):
        [job] = self.all(wildcards)
        return f"{RESULTS}/meshes/{job.domain}-{job.divisions}.msh"

    def files_read(self, wildcards):
        return [str(path) for job in self.all(wildcards) for path in job.files_read()]

    def contents(self, wildcards):
        """A hash. As a parameter, it reruns them when a file changes, whatever its date."""
        given = [file for file in self.files_read(wildcards) if file not in OWN_LAWS]
        return digest(*(file_hash(Path(file)) for file in dict.fromkeys(given)))

    def json(self, wildcards):
        """As a parameter, it reruns them when their own slice of the config changes."""
        return ",".join(job.model_dump_json() for job in self.all(wildcards))

    def needs(self, wildcards):
        if (key := tuple(wildcards.items())) not in self._needs:  # the scheduler asks often
            self._needs[key] = EXECUTOR.needs(self.all(wildcards), is_timed=self._is_timed)
        return self._needs[key]

    def threads(self, wildcards):
        is_alone = self._is_timed and self.all(wildcards)[0].timed == "alone"
        return EXECUTOR.whole_machine if is_alone else self.needs(wildcards).ranks

    def priority(self, wildcards):
        """The largest start first, so that no core is left waiting for them at the end."""
        return self.needs(wildcards).mem_mb

    @property
    def resources(self):
        """Memory, run time and ranks; and `step`, which runs osmostudy, under MPI if need be."""
        return EXECUTOR.resources(self.needs, is_timed=self._is_timed)


def solver_code(subject):
    """A hash. As a parameter, it reruns a job when the code that the job runs changes."""
    return code_hash(f"{subject}.job")


def report_code(subject):
    modules = f"{subject}.report.tables", f"{subject}.report.figures"
    return code_hash(*modules, "study.tables_and_figures")


def earlier(*tables):
    """The options that name the last run's tables. A job keeps the levels that it finds there."""
    return lambda wildcards: [
        f"--earlier={RESULTS}/tables/{t.format(**wildcards)}.parquet" for t in tables
    ]


def latex_of(entry):
    """The option that lays out an entry's table as its `latex` asks."""
    return f"--latex={entry.latex.model_dump_json(exclude_defaults=True)}"


def table_files(name, caption, category):
    stem = f"{RESULTS}/tables/{name}"
    shown = report(f"{stem}.csv", f"{CAPTIONS}/{caption}.rst", category=category)
    return dict(parquet=f"{stem}.parquet", csv=shown, md=f"{stem}.md", tex=f"{stem}.tex")


def figure_files(stem, caption, category):
    shown = report(f"{RESULTS}/{stem}.png", f"{CAPTIONS}/{caption}.rst", category=category)
    return dict(png=shown, pdf=f"{RESULTS}/{stem}.pdf")


def in_results(*patterns, **values):
    return [f"{RESULTS}/{path}" for path in expand(list(patterns), **values)]


def page_files(wildcards):
    if not PAGES[page := wildcards.page]:
        raise WorkflowError(f"The target {page} needs {PAGE_NEEDS[page]} in the config; add that.")
    return PAGES[page]


def note_what_was_made():
    """Leave what `osmostudy archive` needs to know of this run."""
    targets = [file for job in workflow.dag.targetjobs for file in job.output or job.input]
    note_run(PLAN, targets, [file for job in workflow.dag.jobs for file in job.output])


def announce():
    """The verdict of each page that is among this run's targets."""
    outputs = [str(file) for job in workflow.dag.jobs for file in job.output]
    pages = [Path(file) for file in outputs if file.endswith(".html")]
    for page in pages:
        text = page.with_name("verdict.txt") if page.stem == "report" else page.with_suffix(".txt")
        print(f"\n{text.read_text(encoding='utf-8')}The report is {page}")
    if not pages:
        print(f"\nThe results are in {RESULTS}")
