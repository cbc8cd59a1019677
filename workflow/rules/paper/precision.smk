rule timed_level:
    input:
        mesh=lambda wildcards: mesh_of(precision_job(wildcards)),
    output:
        record=f"{RESULTS}/precision/{{scheme}}/cube-{{divisions}}.parquet",
    log:
        f"{LOGS}/precision/{{scheme}}/cube-{{divisions}}.log",
    conda:
        ENVIRONMENT
    threads: EXECUTOR.whole_machine
    resources:
        **EXECUTOR.resources(lambda wildcards: of_verification(precision_job(wildcards))),
    params:
        job=lambda wildcards: precision_job(wildcards).model_dump_json(),
        code=code_hash("paper.job"),
    shell:
        "{resources.step} verify {params.job:q} {input.mesh:q} --out {output.record:q} > {log:q} 2>&1"


use rule convergence_table as precision_table with:
    input:
        [f"{RESULTS}/precision/{scheme}/cube-{n}.parquet" for scheme, n in PLAN.precision],
    output:
        **table_files("precision", "precision", "Work and precision"),
    log:
        f"{LOGS}/tables/precision.log",
    localrule: True
    params:
        kind="precision",
        code=presentation_hash("paper"),


use rule convergence_table as soonest_table with:
    input:
        f"{RESULTS}/tables/precision.parquet",
    output:
        **table_files("soonest", "precision", "Work and precision"),
    log:
        f"{LOGS}/tables/soonest.log",
    localrule: True
    params:
        kind="soonest",
        code=presentation_hash("paper"),


use rule family_figure as precision_figure with:
    input:
        f"{RESULTS}/tables/precision.parquet",
    output:
        **figure_files("figures/precision", "precision", "Work and precision"),
    log:
        f"{LOGS}/figures/precision.log",
    localrule: True
    params:
        kind="precision",
        code=presentation_hash("paper"),
