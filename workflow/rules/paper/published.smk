# The comparison with the paper: the solves as it probably ran them, and a target for each table.

from osmostudy.paper import published

AS_PUBLISHED = Solves("convergence/square/{scheme}/as-published.parquet")
WITHOUT_A_STEP = Solves("convergence/square/without-steps.parquet")
PAPER_RECORDS = {
    name: [
        f"{RESULTS}/{level_record(domain, scheme, level)}"
        for domain, scheme, level in PLAN.paper.levels
        if domain == table.domain and scheme in table.schemes
    ]
    + [
        f"{RESULTS}/convergence/square/{scheme}/as-published.parquet"
        for scheme in PLAN.paper.as_published
        if table.domain == "square" and scheme in table.schemes
    ]
    for name, table in published.TABLES.items()
}

TARGETS["convergence"] += in_results(
    "tables/{name}.parquet", name=["convergence_as_published", "paper_comparison"]
)
if any(PAPER_RECORDS.values()):
    TARGETS["convergence"] += in_results(
        "tables/paper_steps.parquet", "figures/paper_comparison.png"
    )
for name, records in PAPER_RECORDS.items():
    if records:
        TARGETS[name] = [f"{RESULTS}/tables/{name}.parquet"]
for name, figure in published.FIGURES.items():
    if channels := [c for c in figure.channels if c in PLAN.by_default("channels")]:
        TARGETS[name] = in_results("channels/{name}/fields.png", name=channels)


# Solve all levels of a scheme that the paper probably ran otherwise than it describes.
use rule solve as solve_as_published with:
    input:
        AS_PUBLISHED.files_read,
    output:
        AS_PUBLISHED.outputs,
    log:
        f"{LOGS}/convergence/square/{{scheme}}/as-published.log",
    priority: AS_PUBLISHED.priority
    threads: AS_PUBLISHED.threads
    resources:
        **AS_PUBLISHED.resources,
    params:
        function="osmostudy.problem.job:solve",
        batch=AS_PUBLISHED.batch,


use rule make as published_table with:
    input:
        in_results("convergence/square/{s}/as-published.parquet", s=list(PLAN.paper.as_published)),
    output:
        **table_files("convergence_as_published", "convergence", "Convergence"),
    log:
        f"{LOGS}/tables/convergence_as_published.log",
    localrule: True
    params:
        function="osmostudy.paper.report.tables:write_convergence",


use rule make as paper_comparison with:
    input:
        f"{RESULTS}/tables/convergence.parquet",
        f"{RESULTS}/tables/convergence_as_published.parquet",
    output:
        **table_files("paper_comparison", "comparison", "Verdict"),
    log:
        f"{LOGS}/tables/paper_comparison.log",
    localrule: True
    params:
        function="osmostudy.paper.report.tables:write_comparison",


# Solve again with each reconstructed step left out in turn.
use rule solve as solve_without_steps with:
    output:
        WITHOUT_A_STEP.outputs,
    log:
        f"{LOGS}/convergence/square/without-steps.log",
    priority: WITHOUT_A_STEP.priority
    threads: WITHOUT_A_STEP.threads
    resources:
        **WITHOUT_A_STEP.resources,
    params:
        function="osmostudy.problem.job:solve",
        batch=WITHOUT_A_STEP.batch,


use rule make as steps_table with:
    input:
        f"{RESULTS}/tables/convergence.parquet",
        f"{RESULTS}/tables/convergence_as_published.parquet",
        in_results("convergence/square/without-steps.parquet") if PLAN.paper.without_a_step else [],
    output:
        **table_files("paper_steps", "comparison", "Verdict"),
    log:
        f"{LOGS}/tables/paper_steps.log",
    localrule: True
    params:
        function="osmostudy.paper.report.tables:write_steps",


use rule make as comparison_figure with:
    input:
        f"{RESULTS}/tables/paper_comparison.parquet",
    output:
        **figure_files("figures/paper_comparison", "comparison", "Verdict"),
    log:
        f"{LOGS}/figures/paper_comparison.log",
    localrule: True
    params:
        function="osmostudy.paper.report.plot_comparison:draw_comparison",


use rule make as paper_table with:
    input:
        lambda wildcards: PAPER_RECORDS[wildcards.table],
    output:
        **table_files("{table}", "convergence", "The paper's tables"),
    log:
        f"{LOGS}/tables/{{table}}.log",
    wildcard_constraints:
        table="|".join(published.TABLES),
    localrule: True
    params:
        function="osmostudy.paper.report.tables:write_paper_table",
