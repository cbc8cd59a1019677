# Pressure vessels. One that names a spacer of the config reads that spacer's laws.

VESSEL = Jobs(PLAN.jobs["vessels"], "case")

# The vessels of each page, by the ending of its tables' names.
VESSELS = {
    "": PLAN.by_default("vessels"),
    "_design": [name for name, entry in PLAN.study.vessels.items() if entry.spacer],
}
TARGETS["vessels"] = in_results("vessels/{name}/profile.png", name=VESSELS[""])
if VESSELS[""]:
    TARGETS["vessels"].append(f"{RESULTS}/tables/vessels.parquet")
if VESSELS["_design"]:
    PAGES["design"] += in_results("tables/vessels_design.parquet", "figures/vessels_design.png")
    PAGES["design"] += in_results("vessels/{name}/profile.png", name=VESSELS["_design"])
PAGE_NEEDS["design"] = "a vessel that names a spacer"


rule solve_vessel:
    """Follow the feed through one vessel or plant."""
    input:
        VESSEL.files_read,
    output:
        summary=f"{RESULTS}/vessels/{{case}}/summary.parquet",
        elements=f"{RESULTS}/vessels/{{case}}/elements.parquet",
        profile=f"{RESULTS}/vessels/{{case}}/profile.parquet",
        stages=f"{RESULTS}/vessels/{{case}}/stages.parquet",
    log:
        f"{LOGS}/vessels/{{case}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    threads: VESSEL.threads
    resources:
        **VESSEL.resources,
    params:
        job=VESSEL.json,
        files=VESSEL.contents,
        code=solver_code("vessel"),
    shell:
        "{resources.step} solve vessel {params.job:q} --out {output.summary:q} > {log:q} 2>&1"


use rule make_table as vessels_table with:
    input:
        lambda wildcards: in_results("vessels/{n}/summary.parquet", n=VESSELS[wildcards.group]),
    output:
        **table_files("vessels{group}", "vessels", "Vessels"),
    log:
        f"{LOGS}/tables/vessels{{group}}.log",
    localrule: True
    params:
        kind="vessels",
        code=report_code("vessel"),


use rule make_figure as vessel_figure with:
    input:
        f"{RESULTS}/vessels/{{case}}/summary.parquet",
    output:
        **figure_files("vessels/{case}/profile", "vessels", "Vessels"),
    log:
        f"{LOGS}/figures/vessels/{{case}}/profile.log",
    localrule: True
    params:
        kind="vessel",
        code=report_code("vessel"),


use rule make_figure as vessels_figure with:
    input:
        f"{RESULTS}/tables/vessels{{group}}.parquet",
    output:
        **figure_files("figures/vessels{group}", "vessels", "Vessels"),
    log:
        f"{LOGS}/figures/vessels{{group}}.log",
    localrule: True
    params:
        kind="vessels",
        code=report_code("vessel"),
