rule sweeps:
    input:
        sweep_products(PLAN.sweeps),


rule solve_point:
    input:
        lambda wildcards: SWEPT[subject(wildcards)][2](point_job(wildcards)),
    output:
        summary=f"{RESULTS}/sweeps/{{sweep}}/{{point}}/summary.parquet",
    log:
        f"{LOGS}/sweeps/{{sweep}}/{{point}}.log",
    conda:
        ENVIRONMENT
    threads: lambda wildcards: EXECUTOR.demand(point_job(wildcards)).ranks
    resources:
        **EXECUTOR.resources(lambda wildcards: EXECUTOR.demand(point_job(wildcards))),
    params:
        command=lambda wildcards: SWEPT[subject(wildcards)][0],
        job=lambda wildcards: point_job(wildcards).model_dump_json(),
        code=lambda wildcards: code_hash(f"{package(wildcards)}.job"),
    shell:
        "{resources.step} {params.command} {params.job:q} --out {output.summary:q} > {log:q} 2>&1"


use rule convergence_table as sweep_table with:
    input:
        point_summaries,
    output:
        **table_files("sweep-{sweep}", "sweep", "Sweeps"),
    log:
        f"{LOGS}/tables/sweep-{{sweep}}.log",
    localrule: True
    params:
        kind=lambda wildcards: f"{subject(wildcards)}-sweep",
        code=lambda wildcards: presentation_hash(package(wildcards)),


use rule convergence_table as sweep_correlations with:
    input:
        f"{RESULTS}/tables/sweep-{{sweep}}.parquet",
    output:
        **table_files("correlations-{sweep}", "correlations", "Sweeps"),
    log:
        f"{LOGS}/tables/correlations-{{sweep}}.log",
    localrule: True
    params:
        kind="correlations",
        code=presentation_hash("channel"),


use rule family_figure as sweep_figure with:
    input:
        f"{RESULTS}/tables/sweep-{{sweep}}.parquet",
    output:
        **figure_files("figures/sweep-{sweep}", "sweep", "Sweeps"),
    log:
        f"{LOGS}/figures/sweep-{{sweep}}.log",
    localrule: True
    params:
        kind=lambda wildcards: f"{subject(wildcards)}-sweep",
        code=lambda wildcards: presentation_hash(package(wildcards)),


for name in PLAN.sweeps:

    rule:
        name:
            name
        input:
            sweep_products([name]),
