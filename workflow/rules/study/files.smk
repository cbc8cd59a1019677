# The jobs of sweeps and the files of pages, which gather from all subjects.

# Each subject's step, its package, and the files that its job reads.
SWEPT = {
    "channel": ("simulate", "channel", own_mesh),
    "problem": ("series", "paper", lambda job: []),
    "spacer": ("spacer", "spacer", own_solid),
    "vessel": ("vessel", "vessel", own_laws),
}


def subject(wildcards):
    return planned(PLAN.subjects, wildcards.sweep)


def package(wildcards):
    return SWEPT[subject(wildcards)][1]


def point_job(wildcards):
    return planned(planned(PLAN.sweeps, wildcards.sweep), wildcards.point)


def point_summaries(wildcards):
    points = planned(PLAN.sweeps, wildcards.sweep)
    return [f"{RESULTS}/sweeps/{wildcards.sweep}/{point}/summary.parquet" for point in points]


def sweep_products(names):
    files = []
    for name in names:
        files += [f"tables/sweep-{name}.parquet", f"figures/sweep-{name}.png"]
        files += [f"tables/correlations-{name}.parquet"] * (PLAN.subjects[name] == "channel")
    return [f"{RESULTS}/{file}" for file in files]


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
