rule:
    name:
        "benchmark"
    input:
        benchmark_products(),


rule timed_solve:
    input:
        mesh=lambda wildcards: mesh_of(benchmark_job(wildcards)),
    output:
        record=f"{RESULTS}/benchmark/{{scheme}}/{{part}}-{{repeat}}.parquet",
    log:
        f"{LOGS}/benchmark/{{scheme}}/{{part}}-{{repeat}}.log",
    wildcard_constraints:
        part="first-step|solve",
    conda:
        ENVIRONMENT
    threads: EXECUTOR.whole_machine
    resources:
        **EXECUTOR.resources(lambda wildcards: of_benchmark(benchmark_job(wildcards))),
    params:
        job=lambda wildcards: benchmark_job(wildcards).model_dump_json(),
        flag=lambda wildcards: "--only-first-step" if wildcards.part == "first-step" else "",
        code=code_hash("paper.job"),
    shell:
        "{resources.step} verify {params.job:q} {input.mesh:q} --out {output.record:q}"
        " {params.flag} > {log:q} 2>&1"


use rule convergence_table as benchmark_table with:
    input:
        expand(
            rules.timed_solve.output.record,
            scheme=list(PLAN.benchmark),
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
        code=presentation_hash("paper"),


use rule family_figure as benchmark_figure with:
    input:
        f"{RESULTS}/tables/benchmark3d.parquet",
    output:
        **figure_files("figures/benchmark3d", "benchmark", "3D comparison"),
    log:
        f"{LOGS}/figures/benchmark3d.log",
    localrule: True
    params:
        kind="benchmark",
        code=presentation_hash("paper"),
