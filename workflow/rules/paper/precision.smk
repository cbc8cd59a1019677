# The page work-precision: schemes are timed on several cubes, to see which is accurate soonest.

TIMED_LEVEL = Solves("precision/{scheme}/cube-{divisions}.parquet", is_timed=True)

PAGE_NEEDS["work-precision"] = "work_precision"
if PLAN.paper.precision:
    PAGES["work-precision"] = in_results(
        "tables/precision.parquet", "tables/soonest.parquet", "figures/precision.png"
    )


# Time one scheme on one cube.
use rule solve as timed_level with:
    input:
        TIMED_LEVEL.files_read,
    output:
        TIMED_LEVEL.outputs,
    log:
        f"{LOGS}/precision/{{scheme}}/cube-{{divisions}}.log",
    threads: TIMED_LEVEL.threads
    resources:
        **TIMED_LEVEL.resources,
    params:
        function="osmostudy.problem.job:solve",
        batch=TIMED_LEVEL.batch,


use rule make as precision_table with:
    input:
        [f"{RESULTS}/{record}" for record in PLAN.paper.precision],
    output:
        **table_files("precision", "precision", "Work and precision"),
    log:
        f"{LOGS}/tables/precision.log",
    localrule: True
    params:
        function="osmostudy.paper.report.tables:write_precision",


use rule make as soonest_table with:
    input:
        f"{RESULTS}/tables/precision.parquet",
    output:
        **table_files("soonest", "precision", "Work and precision"),
    log:
        f"{LOGS}/tables/soonest.log",
    localrule: True
    params:
        function="osmostudy.paper.report.tables:write_soonest",


use rule make as precision_figure with:
    input:
        f"{RESULTS}/tables/precision.parquet",
    output:
        **figure_files("figures/precision", "precision", "Work and precision"),
    log:
        f"{LOGS}/figures/precision.log",
    localrule: True
    params:
        function="osmostudy.paper.report.figures:draw_precision",
