# The config's own problems. Their meshes are small, so a scheme's levels share one job.
# That keeps the levels that it has solved before.

LEVELS_OF = defaultdict(list)
for name, jobs in PLAN.jobs["problems"].items():
    for job in jobs:
        LEVELS_OF[name, job.scheme.name].append(job)
PROBLEM = Jobs(LEVELS_OF, "case", "scheme")
PROBLEM_RECORDS = defaultdict(list)
for name, scheme in LEVELS_OF:
    PROBLEM_RECORDS[name].append(f"{RESULTS}/problems/{name}/{scheme}.parquet")

TARGETS["problems"] = in_results(
    "tables/problem-{name}.parquet", "figures/problem-{name}.png", name=PLAN.by_default("problems")
)


rule solve_problem:
    """Solve a problem with one scheme on all its meshes."""
    input:
        PROBLEM.files_read,
    output:
        record=f"{RESULTS}/problems/{{case}}/{{scheme}}.parquet",
    log:
        f"{LOGS}/problems/{{case}}/{{scheme}}.log",
    priority: PROBLEM.priority
    conda:
        ENVIRONMENT
    threads: PROBLEM.threads
    resources:
        **PROBLEM.resources,
    params:
        job=PROBLEM.json,
        files=PROBLEM.contents,
        earlier=earlier("problem-{case}"),
        code=solver_code("paper"),
    shell:
        "{resources.step} solve paper {params.job:q} {params.earlier:q} --out {output.record:q} > {log:q} 2>&1"


use rule make_table as problem_table with:
    input:
        lambda wildcards: listed(PROBLEM_RECORDS, wildcards.case),
    output:
        **table_files("problem-{case}", "convergence", "Problems"),
    log:
        f"{LOGS}/tables/problem-{{case}}.log",
    localrule: True
    params:
        kind=lambda wildcards: ["problem", latex_of(PLAN.entries("problems")[wildcards.case])],
        code=report_code("paper"),


use rule make_figure as problem_figure with:
    input:
        f"{RESULTS}/tables/problem-{{case}}.parquet",
    output:
        **figure_files("figures/problem-{case}", "convergence", "Problems"),
    log:
        f"{LOGS}/figures/problem-{{case}}.log",
    localrule: True
    params:
        kind="problem",
        code=report_code("paper"),
