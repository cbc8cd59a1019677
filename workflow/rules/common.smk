# The plan of the study, and what the rules of all subjects share.

from pathlib import Path

from osmostudy.inputs.validation import NAME_PATTERN
from osmostudy.study.invocation import Executor, load_plan
from osmostudy.records.fingerprint import code_hash
from osmostudy.runtime import demand

PLAN = load_plan(workflow, config)
EXECUTOR = Executor(workflow, PLAN)
RESULTS = str(PLAN.study.results)
LOGS = f"{RESULTS}/logs"
ENVIRONMENT = workflow.source_path("../../envs/environment.yaml")
LIGHT = EXECUTOR.resources(lambda wildcards: demand.LIGHT)


wildcard_constraints:
    domain="square|cube",
    divisions=r"\d+",
    level=r"\d+",
    repeat=r"\d+",
    point="[0-9a-f]+",
    scheme=NAME_PATTERN,
    family=NAME_PATTERN,
    case=NAME_PATTERN,
    sweep=NAME_PATTERN,


def presentation_hash(subject):
    return code_hash(f"{subject}.tables", f"{subject}.figures", "study.products")


def table_files(name, text, category):
    stem = f"{RESULTS}/tables/{name}"
    shown = report(f"{stem}.csv", f"../../report/{text}.rst", category=category)
    return dict(parquet=f"{stem}.parquet", csv=shown, md=f"{stem}.md", tex=f"{stem}.tex")


def figure_files(stem, text, category):
    shown = report(f"{RESULTS}/{stem}.png", f"../../report/{text}.rst", category=category)
    return dict(png=shown, pdf=f"{RESULTS}/{stem}.pdf")


def planned(jobs, key):
    if key not in jobs:
        raise WorkflowError(f"The config does not list {key}; add it there.")
    return jobs[key]


def announce():
    """The verdict, if the report is among this run's targets."""
    page = f"{RESULTS}/report.html"
    if any(page in job.output for job in workflow.dag.jobs):
        print(f"\n{Path(RESULTS, 'verdict.txt').read_text(encoding='utf-8')}The report is {page}")
    else:
        print(f"\nThe results are in {RESULTS}")
