# The jobs of the manufactured problems, and the names of their files.

from osmostudy.inputs.schemes import family
from osmostudy.paper.demand import of_benchmark, of_verification


def mesh_of(job):
    return f"{RESULTS}/meshes/{job.domain}-{job.divisions}.msh"


def level_job(wildcards):
    return planned(PLAN.possible_levels, (wildcards.domain, wildcards.scheme, int(wildcards.level)))


def level_records(levels):
    return [f"{RESULTS}/convergence/{d}/{scheme}/level-{n}.parquet" for d, scheme, n in levels]


def scheme_records(wildcards):
    planned(PLAN.schemes, wildcards.scheme)
    return level_records(key for key in PLAN.possible_levels if key[1] == wildcards.scheme)


def published_job(wildcards):
    return planned(PLAN.as_published, wildcards.scheme)


def benchmark_job(wildcards):
    return planned(PLAN.benchmark, wildcards.scheme)


def convergence_products():
    families = dict.fromkeys(family(scheme) for _, scheme, _ in PLAN.levels)
    return [
        f"{RESULTS}/tables/convergence.parquet",
        f"{RESULTS}/tables/convergence_as_published.parquet",
        f"{RESULTS}/tables/paper_comparison.parquet",
        *(f"{RESULTS}/figures/convergence-{name}.png" for name in families),
    ]


def benchmark_products():
    figures = [f"{RESULTS}/figures/benchmark3d.png"] if PLAN.benchmark else []
    return [f"{RESULTS}/tables/benchmark3d.parquet", *figures]


def precision_job(wildcards):
    return planned(PLAN.precision, (wildcards.scheme, int(wildcards.divisions)))


def precision_products():
    files = "tables/precision.parquet", "tables/soonest.parquet", "figures/precision.png"
    return [f"{RESULTS}/{file}" for file in files]


def problem_job(wildcards):
    return planned(planned(PLAN.problems, wildcards.case), wildcards.scheme)


def problem_records(wildcards):
    schemes = planned(PLAN.problems, wildcards.case)
    return [f"{RESULTS}/problems/{wildcards.case}/{scheme}.parquet" for scheme in schemes]


def problem_products():
    files = "tables/problem-{}.parquet", "figures/problem-{}.png"
    return [f"{RESULTS}/{file.format(name)}" for name in PLAN.problems for file in files]
