# The page gallery: textbook problems, with the rates that theory predicts beside those observed.

GALLERY = [name for name, entry in PLAN.entries("problems").items() if entry.gallery]

PAGE_NEEDS["gallery"] = "a problem with gallery: true"
if GALLERY:
    PAGES["gallery"] = [f"{RESULTS}/tables/rates.parquet"] + in_results(
        "tables/problem-{name}.parquet", "figures/problem-{name}.png", name=GALLERY
    )


use rule make as rates_table with:
    input:
        [record for name in GALLERY for record in PROBLEM_RECORDS[name]],
    output:
        **table_files("rates", "convergence", "Problems"),
    log:
        f"{LOGS}/tables/rates.log",
    localrule: True
    params:
        function="osmostudy.problem.report.tables:write_rates",
