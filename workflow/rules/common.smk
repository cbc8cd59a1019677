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
    group="|_nets|_design",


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
    """The verdict of each page that is among this run's targets."""
    outputs = [str(file) for job in workflow.dag.jobs for file in job.output]
    pages = [Path(file) for file in outputs if file.endswith(".html")]
    for page in pages:
        text = page.with_name("verdict.txt") if page.stem == "report" else page.with_suffix(".txt")
        print(f"\n{text.read_text(encoding='utf-8')}The report is {page}")
    if not pages:
        print(f"\nThe results are in {RESULTS}")
