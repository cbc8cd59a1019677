rule convergence:
    input:
        convergence_products(),


rule solve_level:
    input:
        mesh=lambda wildcards: mesh_of(level_job(wildcards)),
    output:
        record=f"{RESULTS}/convergence/{{domain}}/{{scheme}}/level-{{level}}.parquet",
    log:
        f"{LOGS}/convergence/{{domain}}/{{scheme}}/level-{{level}}.log",
    group:
        lambda wildcards: EXECUTOR.group(EXECUTOR.demand(level_job(wildcards)))
    conda:
        ENVIRONMENT
    threads: lambda wildcards: EXECUTOR.demand(level_job(wildcards)).ranks
    resources:
        **EXECUTOR.resources(lambda wildcards: EXECUTOR.demand(level_job(wildcards))),
    params:
        job=lambda wildcards: level_job(wildcards).model_dump_json(),
        code=code_hash("paper.job"),
    shell:
        "{resources.step} verify {params.job:q} {input.mesh:q} --out {output.record:q} > {log:q} 2>&1"


rule convergence_table:
    input:
        level_records(PLAN.levels),
    output:
        **table_files("convergence", "convergence", "Convergence"),
    log:
        f"{LOGS}/tables/convergence.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **LIGHT,
    params:
        kind="convergence",
        code=presentation_hash("paper"),
    shell:
        "{resources.step} table {params.kind} {input:q} --out {output.parquet:q} > {log:q} 2>&1"


use rule convergence_table as scheme_table with:
    input:
        scheme_records,
    output:
        **table_files("schemes/{scheme}", "convergence", "Convergence"),
    log:
        f"{LOGS}/tables/schemes/{{scheme}}.log",
    localrule: True
    params:
        kind="convergence",
        code=presentation_hash("paper"),


use rule convergence_table as paper_comparison with:
    input:
        f"{RESULTS}/tables/convergence.parquet",
        f"{RESULTS}/tables/convergence_as_published.parquet",
    output:
        **table_files("paper_comparison", "comparison", "Verdict"),
    log:
        f"{LOGS}/tables/paper_comparison.log",
    localrule: True
    params:
        kind="comparison",
        code=presentation_hash("paper"),


rule family_figure:
    input:
        f"{RESULTS}/tables/convergence.parquet",
        f"{RESULTS}/tables/convergence_as_published.parquet",
    output:
        **figure_files("figures/convergence-{family}", "convergence", "Convergence"),
    log:
        f"{LOGS}/figures/convergence-{{family}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **LIGHT,
    params:
        kind="family",
        code=presentation_hash("paper"),
    shell:
        "{resources.step} figure {params.kind} {input:q} --out {output.png:q} > {log:q} 2>&1"


use rule family_figure as scheme_figure with:
    input:
        f"{RESULTS}/tables/schemes/{{scheme}}.parquet",
    output:
        **figure_files("figures/schemes/{scheme}", "convergence", "Convergence"),
    log:
        f"{LOGS}/figures/schemes/{{scheme}}.log",
    localrule: True
    params:
        kind="convergence",
        code=presentation_hash("paper"),


for name in PLAN.schemes:

    rule:
        name:
            name
        input:
            f"{RESULTS}/tables/schemes/{name}.parquet",
            f"{RESULTS}/figures/schemes/{name}.png",
