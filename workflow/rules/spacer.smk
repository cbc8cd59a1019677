# Spacers. Each makes and refines its own meshes, and is solved at all its velocities in one job.

SPACER = Solves("spacers/{case}/summary.parquet", beside=["laws.parquet", "membrane.parquet"])

# The spacers of each page, by the ending of its tables' names; and the files that show them.
SPACERS = {
    "": PLAN.by_default("spacers"),
    "_nets": [
        name for name, [job] in PLAN.jobs["spacers"].items() if job.case.spacer.dimension == 3
    ],
    "_design": PLAN.needed("spacers"),
}
SPACER_FILES = {
    group: in_results(
        "tables/spacers{group}.parquet",
        "tables/laws{group}.parquet",
        "figures/spacers{group}.png",
        group=[group] if names else [],
    )
    + in_results("spacers/{name}/net.png", name=names)
    for group, names in SPACERS.items()
}
TARGETS["spacers"] = SPACER_FILES[""]
PAGES["nets"] += SPACER_FILES["_nets"]
PAGES["design"] += SPACER_FILES["_design"]
PAGE_NEEDS["nets"] = "a net under spacers"


# Solve one periodic cell of a spacer, and fit its laws.
use rule solve as solve_spacer with:
    input:
        SPACER.files_read,
    output:
        SPACER.outputs,
    log:
        f"{LOGS}/spacers/{{case}}.log",
    priority: SPACER.priority
    threads: SPACER.threads
    resources:
        **SPACER.resources,
    params:
        function="osmostudy.spacer.job:solve",
        batch=SPACER.batch,


use rule make as spacers_table with:
    input:
        lambda wildcards: in_results("spacers/{n}/summary.parquet", n=SPACERS[wildcards.group]),
    output:
        **table_files("spacers{group}", "spacers", "Spacers"),
    log:
        f"{LOGS}/tables/spacers{{group}}.log",
    localrule: True
    params:
        function="osmostudy.spacer.report.tables:write_spacers",


use rule make as laws_table with:
    input:
        lambda wildcards: in_results("spacers/{n}/laws.parquet", n=SPACERS[wildcards.group]),
    output:
        **table_files("laws{group}", "spacers", "Spacers"),
    log:
        f"{LOGS}/tables/laws{{group}}.log",
    localrule: True
    params:
        function="osmostudy.spacer.report.tables:write_laws",


use rule make as spacer_figures with:
    input:
        f"{RESULTS}/spacers/{{case}}/summary.parquet",
    output:
        **figure_files("spacers/{case}/net", "net", "Spacers"),
        maps=named_outputs("spacers/{case}/membrane.png", "spacers/{case}/membrane.pdf"),
        laws=named_outputs("spacers/{case}/laws.png", "spacers/{case}/laws.pdf"),
    log:
        f"{LOGS}/figures/spacers/{{case}}/net.log",
    localrule: True
    params:
        function="osmostudy.spacer.report.figures:draw_case",


use rule make as spacers_figure with:
    input:
        f"{RESULTS}/tables/spacers{{group}}.parquet",
    output:
        **figure_files("figures/spacers{group}", "spacers", "Spacers"),
    log:
        f"{LOGS}/figures/spacers{{group}}.log",
    localrule: True
    params:
        function="osmostudy.spacer.report.figures:draw_sweep",
