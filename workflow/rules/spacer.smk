# Spacers. Each makes and refines its own meshes, and is solved at all its velocities in one job.

SPACER = Jobs(PLAN.jobs["spacers"], "case")

# The spacers of each page, by the ending of its tables' names; and the files that show them.
SPACERS = {
    "": PLAN.by_default("spacers"),
    "_nets": [
        name for name, [job] in PLAN.jobs["spacers"].items() if job.case.spacer.dimension == 3
    ],
    "_design": PLAN.needed("spacers"),
}
shown = {
    group: in_results(
        "tables/spacers{group}.parquet",
        "tables/laws{group}.parquet",
        "figures/spacers{group}.png",
        group=[group] if names else [],
    )
    + in_results("spacers/{name}/net.png", name=names)
    for group, names in SPACERS.items()
}
TARGETS["spacers"] = shown[""]
PAGES["nets"] += shown["_nets"]
PAGES["design"] += shown["_design"]
PAGE_NEEDS["nets"] = "a net under spacers"


rule solve_spacer:
    """Solve one periodic cell of a spacer, and fit its laws."""
    input:
        SPACER.files_read,
    output:
        summary=f"{RESULTS}/spacers/{{case}}/summary.parquet",
        laws=f"{RESULTS}/spacers/{{case}}/laws.parquet",
        membrane=f"{RESULTS}/spacers/{{case}}/membrane.parquet",
    log:
        f"{LOGS}/spacers/{{case}}.log",
    priority: SPACER.priority
    conda:
        ENVIRONMENT
    threads: SPACER.threads
    resources:
        **SPACER.resources,
    params:
        job=SPACER.json,
        files=SPACER.contents,
        code=solver_code("spacer"),
    shell:
        "{resources.step} solve spacer {params.job:q} --out {output.summary:q} > {log:q} 2>&1"


use rule make_table as spacers_table with:
    input:
        lambda wildcards: in_results("spacers/{n}/summary.parquet", n=SPACERS[wildcards.group]),
    output:
        **table_files("spacers{group}", "spacers", "Spacers"),
    log:
        f"{LOGS}/tables/spacers{{group}}.log",
    localrule: True
    params:
        kind="spacers",
        code=report_code("spacer"),


use rule make_table as laws_table with:
    input:
        lambda wildcards: in_results("spacers/{n}/laws.parquet", n=SPACERS[wildcards.group]),
    output:
        **table_files("laws{group}", "spacers", "Spacers"),
    log:
        f"{LOGS}/tables/laws{{group}}.log",
    localrule: True
    params:
        kind="laws",
        code=report_code("spacer"),


use rule make_figure as spacer_figures with:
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
        code=report_code("spacer"),


use rule make_figure as spacers_figure with:
    input:
        f"{RESULTS}/tables/spacers{{group}}.parquet",
    output:
        **figure_files("figures/spacers{group}", "spacers", "Spacers"),
    log:
        f"{LOGS}/figures/spacers{{group}}.log",
    localrule: True
    params:
        kind="spacers",
        code=report_code("spacer"),
