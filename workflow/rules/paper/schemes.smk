# Each scheme's name is a target, which leads to its own table and figure.

SCHEME_RECORDS = defaultdict(list)
for domain, scheme, level in PLAN.paper.possible_levels:
    SCHEME_RECORDS[scheme].append(f"{RESULTS}/{level_record(domain, scheme, level)}")


use rule make as scheme_table with:
    input:
        lambda wildcards: listed(SCHEME_RECORDS, wildcards.scheme),
    output:
        **table_files("schemes/{scheme}", "convergence", "Convergence"),
    log:
        f"{LOGS}/tables/schemes/{{scheme}}.log",
    localrule: True
    params:
        function="osmostudy.paper.report.tables:write_convergence",


use rule make as scheme_figure with:
    input:
        f"{RESULTS}/tables/schemes/{{scheme}}.parquet",
    output:
        **figure_files("figures/schemes/{scheme}", "convergence", "Convergence"),
    log:
        f"{LOGS}/figures/schemes/{{scheme}}.log",
    localrule: True
    params:
        function="osmostudy.paper.report.figures:draw_scheme",


for name in PLAN.schemes:

    rule:
        name:
            name
        input:
            f"{RESULTS}/tables/schemes/{name}.parquet",
            f"{RESULTS}/figures/schemes/{name}.png",
