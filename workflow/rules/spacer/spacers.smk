rule solve_spacer:
    input:
        lambda wildcards: own_solid(spacer_job(wildcards)),
    output:
        summary=f"{RESULTS}/spacers/{{case}}/summary.parquet",
        laws=f"{RESULTS}/spacers/{{case}}/laws.parquet",
        membrane=f"{RESULTS}/spacers/{{case}}/membrane.parquet",
    log:
        f"{LOGS}/spacers/{{case}}.log",
    conda:
        ENVIRONMENT
    threads: lambda wildcards: EXECUTOR.demand(spacer_job(wildcards)).ranks
    resources:
        **EXECUTOR.resources(lambda wildcards: EXECUTOR.demand(spacer_job(wildcards))),
    params:
        job=lambda wildcards: spacer_job(wildcards).model_dump_json(),
        code=code_hash("spacer.job"),
    shell:
        "{resources.step} spacer {params.job:q} --out {output.summary:q} > {log:q} 2>&1"


use rule family_figure as spacer_figures with:
    input:
        f"{RESULTS}/spacers/{{case}}/summary.parquet",
    output:
        **figure_files("spacers/{case}/net", "net", "Spacers"),
        maps=multiext(f"{RESULTS}/spacers/{{case}}/membrane", ".png", ".pdf"),
        laws=multiext(f"{RESULTS}/spacers/{{case}}/laws", ".png", ".pdf"),
    log:
        f"{LOGS}/figures/spacers/{{case}}/net.log",
    localrule: True
    params:
        kind="spacer",
        code=presentation_hash("spacer"),


use rule convergence_table as spacers_table with:
    input:
        lambda wildcards: spacer_files(wildcards.group, "summary.parquet"),
    output:
        **table_files("spacers{group}", "spacers", "Spacers"),
    log:
        f"{LOGS}/tables/spacers{{group}}.log",
    localrule: True
    params:
        kind="spacers",
        code=presentation_hash("spacer"),


use rule convergence_table as laws_table with:
    input:
        lambda wildcards: spacer_files(wildcards.group, "laws.parquet"),
    output:
        **table_files("laws{group}", "spacers", "Spacers"),
    log:
        f"{LOGS}/tables/laws{{group}}.log",
    localrule: True
    params:
        kind="laws",
        code=presentation_hash("spacer"),


use rule family_figure as spacers_figure with:
    input:
        f"{RESULTS}/tables/spacers{{group}}.parquet",
    output:
        **figure_files("figures/spacers{group}", "spacers", "Spacers"),
    log:
        f"{LOGS}/figures/spacers{{group}}.log",
    localrule: True
    params:
        kind="spacers",
        code=presentation_hash("spacer"),
