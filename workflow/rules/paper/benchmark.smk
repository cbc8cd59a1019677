# The paper's 3D benchmark: every scheme is timed on one cube.

TIMED = Jobs(PLAN.paper.benchmark, "scheme", "part", is_timed=True)

TARGETS["benchmark"] = [f"{RESULTS}/tables/benchmark3d.parquet"]
if PLAN.paper.benchmark:
    TARGETS["benchmark"].append(f"{RESULTS}/figures/benchmark3d.png")


rule timed_solve:
    """Time a scheme's first Newton step, or its whole solve."""
    input:
        mesh=TIMED.mesh,
    output:
        record=f"{RESULTS}/benchmark/{{scheme}}/{{part}}-{{repeat}}.parquet",
    log:
        f"{LOGS}/benchmark/{{scheme}}/{{part}}-{{repeat}}.log",
    wildcard_constraints:
        part="first-step|solve",
    priority: TIMED.priority
    conda:
        ENVIRONMENT
    threads: TIMED.threads
    resources:
        **TIMED.resources,
    params:
        job=TIMED.json,
        files=TIMED.contents,
        code=solver_code("paper"),
    shell:
        "{resources.step} verify {params.job:q} {input.mesh:q} --out {output.record:q} > {log:q} 2>&1"


use rule make_table as benchmark_table with:
    input:
        expand(
            rules.timed_solve.output.record,
            scheme=PLAN.study.benchmark.schemes,
            part=["first-step", "solve"],
            repeat=range(PLAN.study.benchmark.repeats),
        ),
    output:
        **table_files("benchmark3d", "benchmark", "3D comparison"),
    log:
        f"{LOGS}/tables/benchmark3d.log",
    localrule: True
    params:
        kind="benchmark",
        code=report_code("paper"),


use rule make_figure as benchmark_figure with:
    input:
        f"{RESULTS}/tables/benchmark3d.parquet",
    output:
        **figure_files("figures/benchmark3d", "benchmark", "3D comparison"),
    log:
        f"{LOGS}/figures/benchmark3d.log",
    localrule: True
    params:
        kind="benchmark",
        code=report_code("paper"),
