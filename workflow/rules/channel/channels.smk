rule channels:
    input:
        channel_products(),


rule solve_channel:
    input:
        lambda wildcards: own_mesh(channel_job(wildcards)),
    output:
        summary=f"{RESULTS}/channels/{{case}}/summary.parquet",
        membrane=f"{RESULTS}/channels/{{case}}/membrane.parquet",
        fields=f"{RESULTS}/channels/{{case}}/fields.vtu",
    log:
        f"{LOGS}/channels/{{case}}.log",
    conda:
        ENVIRONMENT
    resources:
        **EXECUTOR.resources(lambda wildcards: EXECUTOR.demand(channel_job(wildcards))),
    params:
        job=lambda wildcards: channel_job(wildcards).model_dump_json(),
        code=code_hash("channel.job"),
    shell:
        "{resources.step} simulate {params.job:q} --out {output.summary:q} > {log:q} 2>&1"


use rule family_figure as case_figures with:
    input:
        f"{RESULTS}/channels/{{case}}/summary.parquet",
    output:
        **figure_files("channels/{case}/fields", "fields", "Channels"),
        profiles=multiext(f"{RESULTS}/channels/{{case}}/membrane", ".png", ".pdf"),
    log:
        f"{LOGS}/figures/channels/{{case}}.log",
    localrule: True
    params:
        kind="case",
        code=presentation_hash("channel"),


use rule convergence_table as channels_table with:
    input:
        summaries(),
    output:
        **table_files("channels", "channels", "Channels"),
    log:
        f"{LOGS}/tables/channels.log",
    localrule: True
    params:
        kind="channels",
        code=presentation_hash("channel"),


use rule family_figure as membranes_figure with:
    input:
        overlaid,
    output:
        **figure_files("figures/membranes-{scheme}", "membranes", "Channels"),
    log:
        f"{LOGS}/figures/membranes-{{scheme}}.log",
    localrule: True
    params:
        kind="membranes",
        code=presentation_hash("channel"),
