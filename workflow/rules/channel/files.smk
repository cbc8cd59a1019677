# The jobs of channels, and the names of their files.


def channel_job(wildcards):
    return planned(PLAN.channels, wildcards.case)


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
