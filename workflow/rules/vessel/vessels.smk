rule solve_vessel:
    input:
        lambda wildcards: own_laws(vessel_job(wildcards)),
    output:
        summary=f"{RESULTS}/vessels/{{case}}/summary.parquet",
        elements=f"{RESULTS}/vessels/{{case}}/elements.parquet",
        profile=f"{RESULTS}/vessels/{{case}}/profile.parquet",
    log:
        f"{LOGS}/vessels/{{case}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **LIGHT,
    params:
        job=lambda wildcards: vessel_job(wildcards).model_dump_json(),
        code=code_hash("vessel.job"),
    shell:
        "{resources.step} vessel {params.job:q} --out {output.summary:q} > {log:q} 2>&1"


use rule family_figure as vessel_figure with:
    input:
        f"{RESULTS}/vessels/{{case}}/summary.parquet",
    output:
        **figure_files("vessels/{case}/profile", "vessels", "Vessels"),
    log:
        f"{LOGS}/figures/vessels/{{case}}/profile.log",
    localrule: True
    params:
        kind="vessel",
        code=presentation_hash("vessel"),


use rule convergence_table as vessels_table with:
    input:
        lambda wildcards: vessel_files(wildcards.group, "summary.parquet"),
    output:
        **table_files("vessels{group}", "vessels", "Vessels"),
    log:
        f"{LOGS}/tables/vessels{{group}}.log",
    localrule: True
    params:
        kind="vessels",
        code=presentation_hash("vessel"),


use rule family_figure as vessels_figure with:
    input:
        f"{RESULTS}/tables/vessels{{group}}.parquet",
    output:
        **figure_files("figures/vessels{group}", "vessels", "Vessels"),
    log:
        f"{LOGS}/figures/vessels{{group}}.log",
    localrule: True
    params:
        kind="vessels",
        code=presentation_hash("vessel"),
