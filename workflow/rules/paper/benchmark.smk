# The paper's 3D benchmark: every scheme is timed on one cube.

TIMED = Solves(
    "benchmark/{scheme}/solve-{repeat}.parquet",
    "benchmark/{scheme}/first-step-{repeat}.parquet",
    is_timed=True,
)

TARGETS["benchmark"] = [f"{RESULTS}/tables/benchmark3d.parquet"]
if PLAN.paper.benchmark:
    TARGETS["benchmark"].append(f"{RESULTS}/figures/benchmark3d.png")


# Time a scheme's whole solve, and then its first Newton step by the paper's method.
use rule solve as timed_solve with:
    input:
        TIMED.files_read,
    output:
        TIMED.outputs,
    log:
        f"{LOGS}/benchmark/{{scheme}}/{{repeat}}.log",
    priority: TIMED.priority
    threads: TIMED.threads
    resources:
        **TIMED.resources,
    params:
        function="osmostudy.paper.job:solve",
        batch=TIMED.batch,


use rule make as benchmark_table with:
    input:
        [f"{RESULTS}/{record}" for record in PLAN.paper.benchmark],
    output:
        **table_files("benchmark3d", "benchmark", "3D comparison"),
    log:
        f"{LOGS}/tables/benchmark3d.log",
    localrule: True
    params:
        function="osmostudy.paper.report.tables:write_benchmark",


use rule make as benchmark_figure with:
    input:
        f"{RESULTS}/tables/benchmark3d.parquet",
    output:
        **figure_files("figures/benchmark3d", "benchmark", "3D comparison"),
    log:
        f"{LOGS}/figures/benchmark3d.log",
    localrule: True
    params:
        function="osmostudy.paper.report.figures:draw_benchmark",
