# The jobs of vessels, and the names of their files.

# The vessels of each page, by the ending of its tables' names.
VESSELS = {
    "": [name for name, entry in PLAN.study.vessels.items() if PLAN.is_default(entry)],
    "_design": [name for name, entry in PLAN.study.vessels.items() if entry.spacer],
}


def vessel_job(wildcards):
    return planned(PLAN.vessels, wildcards.case)


def own_laws(job):
    results = job.case.spacer.results
    return [str(results if results.is_file() else results / "laws.parquet")] if results else []


def vessel_files(group, file):
    return [f"{RESULTS}/vessels/{name}/{file}" for name in VESSELS[group]]


def vessel_products(group):
    files = ["tables/vessels{}.parquet"] + ["figures/vessels{}.png"] * bool(group)
    gathered = [f"{RESULTS}/{file.format(group)}" for file in files if VESSELS[group]]
    return gathered + vessel_files(group, "profile.png")
