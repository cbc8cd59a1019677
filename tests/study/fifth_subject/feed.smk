FEED = Jobs(PLAN.jobs["feeds"], "case")
TARGETS["feeds"] = [f"{RESULTS}/tables/feeds.parquet"]


rule solve_feed:
    output:
        f"{RESULTS}/feeds/{{case}}/summary.parquet",
    resources:
        **FEED.resources,
    params:
        job=FEED.json,
    shell:
        "{resources.step} solve feed {params.job:q} --out {output:q}"


use rule make_table as feeds_table with:
    input:
        in_results("feeds/{name}/summary.parquet", name=PLAN.by_default("feeds")),
    output:
        **table_files("feeds", "sweep", "Feeds"),
    params:
        kind="feeds",
