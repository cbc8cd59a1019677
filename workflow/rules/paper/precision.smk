# The page work-precision: schemes are timed on several cubes, to see which is accurate soonest.

TIMED_LEVEL = Jobs(PLAN.paper.precision, "scheme", "divisions", is_timed=True)

PAGE_NEEDS["work-precision"] = "work_precision"
if PLAN.paper.precision:
    PAGES["work-precision"] = in_results(
        "tables/precision.parquet", "tables/soonest.parquet", "figures/precision.png"
    )


rule timed_level:
    """Time one scheme on one cube."""
    input:
        mesh=TIMED_LEVEL.mesh,
    output:
        record=f"{RESULTS}/precision/{{scheme}}/cube-{{divisions}}.parquet",
    log:
        f"{LOGS}/precision/{{scheme}}/cube-{{divisions}}.log",
    conda:
        ENVIRONMENT
    threads: TIMED_LEVEL.threads
    resources:
        **TIMED_LEVEL.resources,
    params:
        job=TIMED_LEVEL.json,
        files=TIMED_LEVEL.contents,
        code=solver_code("paper"),
    shell:
        "{resources.step} verify {params.job:q} {input.mesh:q} --out {output.record:q} > {log:q} 2>&1"


use rule make_table as precision_table with:
    input:
        [f"{RESULTS}/precision/{scheme}/cube-{n}.parquet" for scheme, n in PLAN.paper.precision],
    output:
        **table_files("precision", "precision", "Work and precision"),
    log:
        f"{LOGS}/tables/precision.log",
    localrule: True
    params:
        kind="precision",
        code=report_code("paper"),


use rule make_table as soonest_table with:
    input:
        f"{RESULTS}/tables/precision.parquet",
    output:
        **table_files("soonest", "precision", "Work and precision"),
    log:
        f"{LOGS}/tables/soonest.log",
    localrule: True
    params:
        kind="soonest",
        code=report_code("paper"),


use rule make_figure as precision_figure with:
    input:
        f"{RESULTS}/tables/precision.parquet",
    output:
        **figure_files("figures/precision", "precision", "Work and precision"),
    log:
        f"{LOGS}/figures/precision.log",
    localrule: True
    params:
        kind="precision",
        code=report_code("paper"),
