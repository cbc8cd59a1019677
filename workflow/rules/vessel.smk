# Pressure vessels. One that names a spacer of the config reads that spacer's laws.

VESSEL = Solves(
    "vessels/{case}/summary.parquet",
    beside=["elements.parquet", "profile.parquet", "stages.parquet"],
)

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


# Follow the feed through one vessel or plant.
use rule solve as solve_vessel with:
    input:
        VESSEL.files_read,
    output:
        VESSEL.outputs,
    log:
        f"{LOGS}/vessels/{{case}}.log",
    localrule: True
    threads: VESSEL.threads
    resources:
        **VESSEL.resources,
    params:
        function="osmostudy.vessel.job:solve",
        batch=VESSEL.batch,


use rule make as vessels_table with:
    input:
        lambda wildcards: in_results("vessels/{n}/summary.parquet", n=VESSELS[wildcards.group]),
    output:
        **table_files("vessels{group}", "vessels", "Vessels"),
    log:
        f"{LOGS}/tables/vessels{{group}}.log",
    localrule: True
    params:
        function="osmostudy.vessel.report.tables:write_vessels",


use rule make as vessel_figure with:
    input:
        f"{RESULTS}/vessels/{{case}}/summary.parquet",
    output:
        **figure_files("vessels/{case}/profile", "vessels", "Vessels"),
    log:
        f"{LOGS}/figures/vessels/{{case}}/profile.log",
    localrule: True
    params:
        function="osmostudy.vessel.report.figures:draw_case",


use rule make as vessels_figure with:
    input:
        f"{RESULTS}/tables/vessels{{group}}.parquet",
    output:
        **figure_files("figures/vessels{group}", "vessels", "Vessels"),
    log:
        f"{LOGS}/figures/vessels{{group}}.log",
    localrule: True
    params:
        function="osmostudy.vessel.report.figures:draw_sweep",
