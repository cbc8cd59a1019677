# The jobs of channels and sweeps, and the names of their files.

from osmostudy.channel.demand import of_channel


def channel_job(wildcards):
    return planned(PLAN.channels, wildcards.case)


def point_job(wildcards):
    return planned(planned(PLAN.sweeps, wildcards.sweep), wildcards.point)


def point_summaries(wildcards):
    points = planned(PLAN.sweeps, wildcards.sweep)
    return [f"{RESULTS}/sweeps/{wildcards.sweep}/{point}/summary.parquet" for point in points]


def own_mesh(job):
    return [str(job.case.geometry.mesh)] if job.case.geometry.mesh else []


def summaries(scheme=None):
    return [
        f"{RESULTS}/channels/{name}/summary.parquet"
        for name, job in PLAN.channels.items()
        if scheme in (None, job.case.numerics.scheme.name)
    ]


def overlaid(wildcards):
    """Channels of another kind than the first would flatten its curves."""
    chosen = summaries(wildcards.scheme)
    cases = [PLAN.channels[Path(path).parent.name].case for path in chosen]
    kinds = [(case.fluid, case.geometry.side_walls) for case in cases]
    return [path for path, kind in zip(chosen, kinds) if kind == kinds[0]]


def channel_products():
    schemes = dict.fromkeys(job.case.numerics.scheme.name for job in PLAN.channels.values())
    return [
        f"{RESULTS}/tables/channels.parquet",
        *(f"{RESULTS}/figures/membranes-{scheme}.png" for scheme in schemes),
        *(f"{RESULTS}/channels/{name}/fields.png" for name in PLAN.channels),
    ]


def sweep_products(names):
    files = "tables/sweep-{}.parquet", "tables/correlations-{}.parquet", "figures/sweep-{}.png"
    return [f"{RESULTS}/{file.format(name)}" for name in names for file in files]
