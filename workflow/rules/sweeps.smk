# Sweeps: a file of any subject is solved at each point, and the points make one table.

POINT = Solves("sweeps/{sweep}/{point}/summary.parquet")
SWEEP_FILES = {
    name: in_results("tables/{kind}-{name}.parquet", kind=["sweep", *swept.sweep_tables], name=name)
    + [f"{RESULTS}/figures/sweep-{name}.png"]
    for name, swept in PLAN.swept.items()
}


rule sweeps:
    input:
        list(SWEEP_FILES.values()),


# Solve one combination of a sweep's values.
use rule solve as solve_point with:
    input:
        POINT.files_read,
    output:
        POINT.outputs,
    log:
        f"{LOGS}/sweeps/{{sweep}}/{{point}}.log",
    priority: POINT.priority
    threads: POINT.threads
    resources:
        **POINT.resources,
    params:
        function=lambda wildcards: f"osmostudy.{PLAN.swept[wildcards.sweep].name}.job:solve",
        batch=POINT.batch,


use rule make as sweep_table with:
    input:
        lambda wildcards: [
            f"{RESULTS}/sweeps/{wildcards.sweep}/{point}/summary.parquet"
            for point in listed(PLAN.sweeps, wildcards.sweep)
        ],
    output:
        **table_files("sweep-{sweep}", "sweep", "Sweeps"),
    log:
        f"{LOGS}/tables/sweep-{{sweep}}.log",
    localrule: True
    params:
        function="osmostudy.study.sweep_table:write_sweep",
        options=lambda wildcards: latex_of(PLAN.entries("sweeps")[wildcards.sweep]),


use rule make as sweep_figure with:
    input:
        f"{RESULTS}/tables/sweep-{{sweep}}.parquet",
    output:
        **figure_files("figures/sweep-{sweep}", "sweep", "Sweeps"),
    log:
        f"{LOGS}/figures/sweep-{{sweep}}.log",
    localrule: True
    params:
        function=lambda w: f"osmostudy.{PLAN.swept[w.sweep].name}.report.figures:draw_sweep",


for name, files in SWEEP_FILES.items():

    rule:
        name:
            name
        input:
            files,
