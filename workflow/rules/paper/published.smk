# The comparison with the paper: the solves as it probably ran them, and a target for each table.

from osmostudy.paper import published

AS_PUBLISHED = Jobs(PLAN.paper.as_published, "scheme")
WITHOUT_A_STEP = Jobs({"": PLAN.paper.without_a_step})
PAPER_RECORDS = {
    name: [
        f"{RESULTS}/convergence/{domain}/{scheme}/level-{level}.parquet"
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


rule solve_as_published:
    """Solve all levels of a scheme that the paper probably ran otherwise than it describes."""
    output:
        record=f"{RESULTS}/convergence/square/{{scheme}}/as-published.parquet",
    log:
        f"{LOGS}/convergence/square/{{scheme}}/as-published.log",
    priority: AS_PUBLISHED.priority
    conda:
        ENVIRONMENT
    threads: AS_PUBLISHED.threads
    resources:
        **AS_PUBLISHED.resources,
    params:
        job=AS_PUBLISHED.json,
        files=AS_PUBLISHED.contents,
        earlier=earlier("convergence_as_published"),
        code=solver_code("paper"),
    shell:
        "{resources.step} solve paper {params.job:q} {params.earlier:q} --out {output.record:q} > {log:q} 2>&1"


use rule make_table as published_table with:
    input:
        in_results("convergence/square/{s}/as-published.parquet", s=list(PLAN.paper.as_published)),
    output:
        **table_files("convergence_as_published", "convergence", "Convergence"),
    log:
        f"{LOGS}/tables/convergence_as_published.log",
    localrule: True
    params:
        kind="convergence",
        code=report_code("paper"),


use rule make_table as paper_comparison with:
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
        code=report_code("paper"),


use rule solve_as_published as solve_without_steps with:
    output:
        record=f"{RESULTS}/convergence/square/without-steps.parquet",
    log:
        f"{LOGS}/convergence/square/without-steps.log",
    priority: WITHOUT_A_STEP.priority
    threads: WITHOUT_A_STEP.threads
    resources:
        **WITHOUT_A_STEP.resources,
    params:
        job=WITHOUT_A_STEP.json,
        files=WITHOUT_A_STEP.contents,
        earlier=earlier(),
        code=solver_code("paper"),


use rule make_table as steps_table with:
    input:
        f"{RESULTS}/tables/convergence.parquet",
        f"{RESULTS}/tables/convergence_as_published.parquet",
        rules.solve_without_steps.output if PLAN.paper.without_a_step else [],
    output:
        **table_files("paper_steps", "comparison", "Verdict"),
    log:
        f"{LOGS}/tables/paper_steps.log",
    localrule: True
    params:
        kind="steps",
        code=report_code("paper"),


use rule make_figure as comparison_figure with:
    input:
        f"{RESULTS}/tables/paper_comparison.parquet",
    output:
        **figure_files("figures/paper_comparison", "comparison", "Verdict"),
    log:
        f"{LOGS}/figures/paper_comparison.log",
    localrule: True
    params:
        kind="comparison",
        code=report_code("paper"),


use rule make_table as paper_table with:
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
        kind="paper",
        code=report_code("paper"),
