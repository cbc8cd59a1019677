# The jobs of spacers, and the names of their files.

# The spacers of each page, by the ending of its tables' names.
SPACERS = {
    "": [name for name, entry in PLAN.study.spacers.items() if entry.default],
    "_nets": [name for name, job in PLAN.spacers.items() if job.case.spacer.dimension == 3],
    "_design": list(dict.fromkeys(v.spacer for v in PLAN.study.vessels.values() if v.spacer)),
}


def spacer_job(wildcards):
    return planned(PLAN.spacers, wildcards.case)


def own_solid(job):
    return [str(job.case.spacer.file)] if job.case.spacer.file else []


def spacer_files(group, file):
    return [f"{RESULTS}/spacers/{name}/{file}" for name in SPACERS[group]]


def spacer_products(group):
    files = "tables/spacers{}.parquet", "tables/laws{}.parquet", "figures/spacers{}.png"
    gathered = [f"{RESULTS}/{file.format(group)}" for file in files if SPACERS[group]]
    return gathered + spacer_files(group, "net.png")
