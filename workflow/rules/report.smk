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


# The pages outside the default target: their files, and what the config needs for them.
PAGES = {
    "work-precision": (precision_products() * bool(PLAN.precision), "work_precision"),
    "nets": (spacer_products("_nets"), "a net under spacers"),
    "design": (
        spacer_products("_design") + vessel_products("_design"),
        "a vessel that names a spacer",
    ),
}


def page_products(wildcards):
    files, needed = PAGES[wildcards.page]
    if not files:
        raise WorkflowError(f"The target {wildcards.page} needs {needed} in the config; add that.")
    return files


use rule html_report as html_page with:
    input:
        page_products,
    output:
        page=report(f"{RESULTS}/{{page}}.html", "../report/page.rst", category="Verdict"),
        verdict=f"{RESULTS}/{{page}}.txt",
    log:
        f"{LOGS}/{{page}}.log",
    wildcard_constraints:
        page="|".join(PAGES),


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
