# Each scheme's name is a target, which leads to its own table and figure.

SCHEME_RECORDS = defaultdict(list)
for domain, scheme, level in PLAN.paper.possible_levels:
    SCHEME_RECORDS[scheme].append(f"{RESULTS}/convergence/{domain}/{scheme}/level-{level}.parquet")


use rule make_table as scheme_table with:
    input:
        lambda wildcards: listed(SCHEME_RECORDS, wildcards.scheme),
    output:
        **table_files("schemes/{scheme}", "convergence", "Convergence"),
    log:
        f"{LOGS}/tables/schemes/{{scheme}}.log",
    localrule: True
    params:
        kind="convergence",
        code=report_code("paper"),


use rule make_figure as scheme_figure with:
    input:
        f"{RESULTS}/tables/schemes/{{scheme}}.parquet",
    output:
        **figure_files("figures/schemes/{scheme}", "convergence", "Convergence"),
    log:
        f"{LOGS}/figures/schemes/{{scheme}}.log",
    localrule: True
    params:
        kind="convergence",
        code=report_code("paper"),


for name in PLAN.schemes:

    rule:
        name:
            name
        input:
            f"{RESULTS}/tables/schemes/{name}.parquet",
            f"{RESULTS}/figures/schemes/{name}.png",
