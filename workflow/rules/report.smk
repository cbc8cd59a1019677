rule html_report:
    input:
        convergence_products(),
        benchmark_products(),
        channel_products(),
        sweep_products(name for name, sweep in PLAN.study.sweeps.items() if sweep.default),
    output:
        page=report(f"{RESULTS}/report.html", "../report/page.rst", category="Verdict"),
        verdict=f"{RESULTS}/verdict.txt",
    log:
        f"{LOGS}/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **LIGHT,
    params:
        code=code_hash("study.page"),
    shell:
        "{resources.step} report {input:q} --out {output.page:q} > {log:q} 2>&1"
