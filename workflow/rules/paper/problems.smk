rule solve_problem:
    output:
        record=f"{RESULTS}/problems/{{case}}/{{scheme}}.parquet",
    log:
        f"{LOGS}/problems/{{case}}/{{scheme}}.log",
    conda:
        ENVIRONMENT
    resources:
        **EXECUTOR.resources(lambda wildcards: EXECUTOR.demand(problem_job(wildcards))),
    params:
        job=lambda wildcards: problem_job(wildcards).model_dump_json(),
        code=code_hash("paper.job"),
    shell:
        "{resources.step} series {params.job:q} --out {output.record:q} > {log:q} 2>&1"


use rule convergence_table as problem_table with:
    input:
        problem_records,
    output:
        **table_files("problem-{case}", "convergence", "Problems"),
    log:
        f"{LOGS}/tables/problem-{{case}}.log",
    localrule: True
    params:
        kind="convergence",
        code=presentation_hash("paper"),


use rule family_figure as problem_figure with:
    input:
        f"{RESULTS}/tables/problem-{{case}}.parquet",
    output:
        **figure_files("figures/problem-{case}", "convergence", "Problems"),
    log:
        f"{LOGS}/figures/problem-{{case}}.log",
    localrule: True
    params:
        kind="problem",
        code=presentation_hash("paper"),


use rule solve_problem as solve_as_published with:
    output:
        record=f"{RESULTS}/convergence/square/{{scheme}}/as-published.parquet",
    log:
        f"{LOGS}/convergence/square/{{scheme}}/as-published.log",
    resources:
        **EXECUTOR.resources(lambda wildcards: EXECUTOR.demand(published_job(wildcards))),
    params:
        job=lambda wildcards: published_job(wildcards).model_dump_json(),
        code=code_hash("paper.job"),


use rule convergence_table as published_table with:
    input:
        [
            f"{RESULTS}/convergence/square/{scheme}/as-published.parquet"
            for scheme in PLAN.as_published
        ],
    output:
        **table_files("convergence_as_published", "convergence", "Convergence"),
    log:
        f"{LOGS}/tables/convergence_as_published.log",
    localrule: True
    params:
        kind="convergence",
        code=presentation_hash("paper"),
