rule sweeps:
    input:
        sweep_products(PLAN.sweeps),


use rule solve_channel as solve_point with:
    input:
        lambda wildcards: own_mesh(point_job(wildcards)),
    output:
        summary=f"{RESULTS}/sweeps/{{sweep}}/{{point}}/summary.parquet",
    log:
        f"{LOGS}/sweeps/{{sweep}}/{{point}}.log",
    resources:
        **EXECUTOR.resources(lambda wildcards: of_channel(point_job(wildcards).case)),
    params:
        job=lambda wildcards: point_job(wildcards).model_dump_json(),
        code=code_hash("channel.job"),


use rule convergence_table as sweep_table with:
    input:
        point_summaries,
    output:
        **table_files("sweep-{sweep}", "sweep", "Sweeps"),
    log:
        f"{LOGS}/tables/sweep-{{sweep}}.log",
    params:
        kind="sweep",
        code=presentation_hash("channel"),


use rule convergence_table as sweep_correlations with:
    input:
        f"{RESULTS}/tables/sweep-{{sweep}}.parquet",
    output:
        **table_files("correlations-{sweep}", "correlations", "Sweeps"),
    log:
        f"{LOGS}/tables/correlations-{{sweep}}.log",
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
    params:
        kind="sweep",
        code=presentation_hash("channel"),


for name in PLAN.sweeps:

    rule:
        name:
            name
        input:
            sweep_products([name]),
