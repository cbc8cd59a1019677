# The plan of the study, and the names of its files.

from pathlib import Path

from osmostudy.config.schemes import family
from osmostudy.config.validation import NAME_PATTERN
from osmostudy.planning import demand
from osmostudy.planning.invocation import Executor, load_plan
from osmostudy.records.fingerprint import code_hash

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


def table_files(name, caption, category):
    stem = f"{RESULTS}/tables/{name}"
    shown = report(f"{stem}.csv", f"../report/{caption}.rst", category=category)
    return dict(parquet=f"{stem}.parquet", csv=shown, md=f"{stem}.md", tex=f"{stem}.tex")


def figure_files(stem, caption, category):
    shown = report(f"{RESULTS}/{stem}.png", f"../report/{caption}.rst", category=category)
    return dict(png=shown, pdf=f"{RESULTS}/{stem}.pdf")


def planned(jobs, key):
    if key not in jobs:
        raise WorkflowError(f"The config does not list {key}; add it there.")
    return jobs[key]


def mesh_of(job):
    return f"{RESULTS}/meshes/{job.domain}-{job.divisions}.msh"


def level_job(wildcards):
    return planned(PLAN.possible_levels, (wildcards.domain, wildcards.scheme, int(wildcards.level)))


def level_records(levels):
    return [f"{RESULTS}/convergence/{d}/{scheme}/level-{n}.parquet" for d, scheme, n in levels]


def scheme_records(wildcards):
    planned(PLAN.schemes, wildcards.scheme)
    return level_records(key for key in PLAN.possible_levels if key[1] == wildcards.scheme)


def benchmark_job(wildcards):
    return planned(PLAN.benchmark, wildcards.scheme)


def channel_job(wildcards):
    return planned(PLAN.channels, wildcards.case)


def point_job(wildcards):
    return planned(planned(PLAN.sweeps, wildcards.sweep), wildcards.point)


def point_summaries(wildcards):
    points = planned(PLAN.sweeps, wildcards.sweep)
    return [f"{RESULTS}/sweeps/{wildcards.sweep}/{point}/summary.parquet" for point in points]


def own_mesh(job):
    return [str(job.case.geometry.mesh)] if job.case.geometry.mesh else []


def summaries(scheme=None):
    return [
        f"{RESULTS}/channels/{name}/summary.parquet"
        for name, job in PLAN.channels.items()
        if scheme in (None, job.case.numerics.scheme.name)
    ]


def overlaid(wildcards):
    """Without osmosis the flux is many times the others', and would flatten their curves."""
    chosen = summaries(wildcards.scheme)
    osmotic = [
        p for p in chosen if PLAN.channels[Path(p).parent.name].case.fluid.osmotic_coefficient
    ]
    return osmotic or chosen


def convergence_products():
    families = dict.fromkeys(family(scheme) for _, scheme, _ in PLAN.levels)
    return [
        f"{RESULTS}/tables/convergence.parquet",
        f"{RESULTS}/tables/paper_comparison.parquet",
        *(f"{RESULTS}/figures/convergence-{name}.png" for name in families),
    ]


def benchmark_products():
    figures = [f"{RESULTS}/figures/benchmark3d.png"] if PLAN.benchmark else []
    return [f"{RESULTS}/tables/benchmark3d.parquet", *figures]


def channel_products():
    schemes = dict.fromkeys(job.case.numerics.scheme.name for job in PLAN.channels.values())
    return [
        f"{RESULTS}/tables/channels.parquet",
        *(f"{RESULTS}/figures/membranes-{scheme}.png" for scheme in schemes),
        *(f"{RESULTS}/channels/{name}/fields.png" for name in PLAN.channels),
    ]


def sweep_products(names):
    files = "tables/sweep-{}.parquet", "tables/correlations-{}.parquet", "figures/sweep-{}.png"
    return [f"{RESULTS}/{file.format(name)}" for name in names for file in files]


def announce():
    """The verdict, if the report is among this run's targets."""
    page = f"{RESULTS}/report.html"
    if any(page in job.output for job in workflow.dag.jobs):
        print(f"\n{Path(RESULTS, 'verdict.txt').read_text(encoding='utf-8')}The report is {page}")
    else:
        print(f"\nThe results are in {RESULTS}")
