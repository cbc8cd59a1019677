FEED = Solves("feeds/{case}/summary.parquet")
TARGETS["feeds"] = [f"{RESULTS}/tables/feeds.parquet"]


use rule solve as solve_feed with:
    output:
        FEED.outputs,
    log:
        f"{LOGS}/feeds/{{case}}.log",
    resources:
        **FEED.resources,
    params:
        function="osmostudy.feed.job:solve",
        batch=FEED.batch,


use rule make as feeds_table with:
    input:
        in_results("feeds/{name}/summary.parquet", name=PLAN.by_default("feeds")),
    output:
        **table_files("feeds", "sweep", "Feeds"),
    params:
        function="osmostudy.feed.report.tables:write_feeds",
