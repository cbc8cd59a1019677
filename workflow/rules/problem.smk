# The config's own problems. Their meshes are small, so a scheme's levels share one job.

PROBLEM = Solves("problems/{case}/{scheme}.parquet")
PROBLEM_RECORDS = {
    name: list(dict.fromkeys(f"{RESULTS}/{job.record(f'problems/{name}')}" for job in jobs))
    for name, jobs in PLAN.jobs["problems"].items()
}

TARGETS["problems"] = in_results(
    "tables/problem-{name}.parquet", "figures/problem-{name}.png", name=PLAN.by_default("problems")
)


# Solve a problem with one scheme on all its meshes.
use rule solve as solve_problem with:
    input:
        PROBLEM.files_read,
    output:
        PROBLEM.outputs,
    log:
        f"{LOGS}/problems/{{case}}/{{scheme}}.log",
    priority: PROBLEM.priority
    threads: PROBLEM.threads
    resources:
        **PROBLEM.resources,
    params:
        function="osmostudy.problem.job:solve",
        batch=PROBLEM.batch,


use rule make as problem_table with:
    input:
        lambda wildcards: listed(PROBLEM_RECORDS, wildcards.case),
    output:
        **table_files("problem-{case}", "convergence", "Problems"),
    log:
        f"{LOGS}/tables/problem-{{case}}.log",
    localrule: True
    params:
        function="osmostudy.problem.report.tables:write_problem",
        options=lambda wildcards: latex_of(PLAN.entries("problems")[wildcards.case]),


use rule make as problem_figure with:
    input:
        f"{RESULTS}/tables/problem-{{case}}.parquet",
    output:
        **figure_files("figures/problem-{case}", "convergence", "Problems"),
    log:
        f"{LOGS}/figures/problem-{{case}}.log",
    localrule: True
    params:
        function="osmostudy.problem.report.figures:draw_problem",


# The page gallery: textbook problems, with the rates that theory predicts beside those observed.
GALLERY = [name for name, entry in PLAN.entries("problems").items() if entry.gallery]

PAGE_NEEDS["gallery"] = "a problem with gallery: true"
if GALLERY:
    PAGES["gallery"] = [f"{RESULTS}/tables/rates.parquet"] + in_results(
        "tables/problem-{name}.parquet", "figures/problem-{name}.png", name=GALLERY
    )


use rule make as rates_table with:
    input:
        [record for name in GALLERY for record in PROBLEM_RECORDS[name]],
    output:
        **table_files("rates", "convergence", "Problems"),
    log:
        f"{LOGS}/tables/rates.log",
    localrule: True
    params:
        function="osmostudy.problem.report.tables:write_rates",
