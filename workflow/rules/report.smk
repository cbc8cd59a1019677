# The report, the pages outside it, and a target for each part.


rule html_report:
    """Gather the tables and figures into one page, with a verdict that is computed from them."""
    input:
        list(TARGETS.values()),
        [SWEEP_FILES[name] for name in PLAN.by_default("sweeps")],
    output:
        page=report(f"{RESULTS}/report.html", f"{CAPTIONS}/page.rst", category="Verdict"),
        verdict=f"{RESULTS}/verdict.txt",
    log:
        f"{LOGS}/report.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **LIGHT_RESOURCES,
    params:
        code=code_hash("study.page", *(f"{name}.report.verdict" for name in subjects.NAMES)),
    shell:
        "{resources.step} report {input:q} --out {output.page:q} > {log:q} 2>&1"


use rule html_report as html_page with:
    input:
        page_files,
    output:
        page=report(f"{RESULTS}/{{page}}.html", f"{CAPTIONS}/page.rst", category="Verdict"),
        verdict=f"{RESULTS}/{{page}}.txt",
    log:
        f"{LOGS}/{{page}}.log",
    wildcard_constraints:
        page="|".join(PAGE_NEEDS),
    localrule: True


for name, files in (TARGETS | {page: f"{RESULTS}/{page}.html" for page in PAGE_NEEDS}).items():
    if PLAN.is_free(name):

        rule:
            name:
                name
            input:
                files,
