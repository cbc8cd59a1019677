# The report, the pages outside it, and a target for each part.


# Gather the tables and figures into one page, with a verdict that is computed from them.
use rule make as html_report with:
    input:
        list(TARGETS.values()),
        [SWEEP_FILES[name] for name in PLAN.by_default("sweeps")],
    output:
        shown("report.html", "page", "Verdict", name="report", kind="page"),
        named_outputs("verdict.txt"),
    log:
        f"{LOGS}/report.log",
    localrule: True
    params:
        function="osmostudy.study.page:write_report",
        options=lambda wildcards: json.dumps({"results": RESULTS}),


use rule html_report as html_page with:
    input:
        page_files,
    output:
        shown("{page}.html", "page", "Verdict", name="{page}", kind="page"),
        named_outputs("{page}.txt"),
    log:
        f"{LOGS}/{{page}}.log",
    wildcard_constraints:
        page="|".join(PAGE_NEEDS),
    localrule: True


for name, files in (TARGETS | {page: f"{RESULTS}/{page}.html" for page in PAGE_NEEDS}).items():

    rule:
        name:
            name
        input:
            files,
