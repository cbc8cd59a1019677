rule html_report:
    input:
        convergence_products(),
        benchmark_products(),
        problem_products(),
        channel_products(),
        spacer_products(""),
        vessel_products(""),
        sweep_products(name for name, sweep in PLAN.study.sweeps.items() if sweep.default),
    output:
        page=report(f"{RESULTS}/report.html", "../../report/page.rst", category="Verdict"),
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


use rule html_report as html_page with:
    input:
        page_products,
    output:
        page=report(f"{RESULTS}/{{page}}.html", "../../report/page.rst", category="Verdict"),
        verdict=f"{RESULTS}/{{page}}.txt",
    log:
        f"{LOGS}/{{page}}.log",
    wildcard_constraints:
        page="|".join(PAGES),
    localrule: True


COLLECTIONS = {
    "problems": problem_products(),
    "spacers": spacer_products(""),
    "vessels": vessel_products(""),
    **{page: [f"{RESULTS}/{page}.html"] for page in PAGES},
}

for name in filter(PLAN.is_free, COLLECTIONS):

    rule:
        name:
            name
        input:
            COLLECTIONS[name],
