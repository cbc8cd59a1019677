# Sweeps: a file of any subject is solved at each point, and the points make one table.

POINT = Jobs(
    {(name, point): jobs for name, points in PLAN.sweeps.items() for point, jobs in points.items()},
    "sweep",
    "point",
)
SWEEP_FILES = {
    name: in_results("tables/{kind}-{name}.parquet", kind=["sweep", *swept.sweep_tables], name=name)
    + [f"{RESULTS}/figures/sweep-{name}.png"]
    for name, swept in PLAN.swept.items()
}


rule sweeps:
    input:
        list(SWEEP_FILES.values()),


rule solve_point:
    """Solve one combination of a sweep's values."""
    input:
        POINT.files_read,
    output:
        summary=f"{RESULTS}/sweeps/{{sweep}}/{{point}}/summary.parquet",
    log:
        f"{LOGS}/sweeps/{{sweep}}/{{point}}.log",
    conda:
        ENVIRONMENT
    threads: POINT.threads
    resources:
        **POINT.resources,
    params:
        job=POINT.json,
        files=POINT.contents,
        earlier=earlier("sweep-{sweep}"),
        subject=lambda wildcards: PLAN.swept[wildcards.sweep].name,
        code=lambda wildcards: solver_code(PLAN.swept[wildcards.sweep].name),
    shell:
        "{resources.step} solve {params.subject} {params.job:q} {params.earlier:q} --out {output.summary:q} > {log:q} 2>&1"


use rule make_table as sweep_table with:
    input:
        lambda wildcards: [
            f"{RESULTS}/sweeps/{wildcards.sweep}/{point}/summary.parquet"
            for point in listed(PLAN.sweeps, wildcards.sweep)
        ],
    output:
        **table_files("sweep-{sweep}", "sweep", "Sweeps"),
    log:
        f"{LOGS}/tables/sweep-{{sweep}}.log",
    localrule: True
    params:
        kind=lambda wildcards: ["sweep", latex_of(PLAN.entries("sweeps")[wildcards.sweep])],
        code=lambda wildcards: report_code(PLAN.swept[wildcards.sweep].name),


use rule make_figure as sweep_figure with:
    input:
        f"{RESULTS}/tables/sweep-{{sweep}}.parquet",
    output:
        **figure_files("figures/sweep-{sweep}", "sweep", "Sweeps"),
    log:
        f"{LOGS}/figures/sweep-{{sweep}}.log",
    localrule: True
    params:
        kind=lambda wildcards: f"{PLAN.swept[wildcards.sweep].noun}-sweep",
        code=lambda wildcards: report_code(PLAN.swept[wildcards.sweep].name),


for name, files in SWEEP_FILES.items():

    rule:
        name:
            name
        input:
            files,
