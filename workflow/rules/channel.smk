# Channels. Each makes and refines its own meshes, so it goes from its file to its record at once.

CHANNEL = Jobs(PLAN.jobs["channels"], "case")
CHANNELS = PLAN.by_default("channels")

# A scheme's channels share a figure. Another fluid than the first's, or 3D, would flatten its curves.
OVERLAID, kinds = defaultdict(list), {}
for name in CHANNELS:
    channel = PLAN.jobs["channels"][name][0].case
    scheme, kind = channel.numerics.scheme.name, (channel.fluid, channel.geometry.side_walls)
    if kinds.setdefault(scheme, kind) == kind:
        OVERLAID[scheme].append(f"{RESULTS}/channels/{name}/summary.parquet")

TARGETS["channels"] = [
    f"{RESULTS}/tables/channels.parquet",
    *in_results("figures/membranes-{scheme}.png", scheme=list(OVERLAID)),
    *in_results("channels/{name}/fields.png", name=CHANNELS),
]


rule solve_channel:
    """Solve one channel, on finer meshes until its tolerance is met."""
    input:
        CHANNEL.files_read,
    output:
        summary=f"{RESULTS}/channels/{{case}}/summary.parquet",
        membrane=f"{RESULTS}/channels/{{case}}/membrane.parquet",
        fields=f"{RESULTS}/channels/{{case}}/fields.vtu",
    log:
        f"{LOGS}/channels/{{case}}.log",
    priority: CHANNEL.priority
    conda:
        ENVIRONMENT
    threads: CHANNEL.threads
    resources:
        **CHANNEL.resources,
    params:
        job=CHANNEL.json,
        files=CHANNEL.contents,
        code=solver_code("channel"),
    shell:
        "{resources.step} solve channel {params.job:q} --out {output.summary:q} > {log:q} 2>&1"


use rule make_table as channels_table with:
    input:
        in_results("channels/{name}/summary.parquet", name=CHANNELS),
    output:
        **table_files("channels", "channels", "Channels"),
    log:
        f"{LOGS}/tables/channels.log",
    localrule: True
    params:
        kind="channels",
        code=report_code("channel"),


use rule make_figure as case_figures with:
    input:
        f"{RESULTS}/channels/{{case}}/summary.parquet",
    output:
        **figure_files("channels/{case}/fields", "fields", "Channels"),
        profiles=multiext(f"{RESULTS}/channels/{{case}}/membrane", ".png", ".pdf"),
    log:
        f"{LOGS}/figures/channels/{{case}}.log",
    localrule: True
    params:
        kind="case",
        code=report_code("channel"),


use rule make_figure as membranes_figure with:
    input:
        lambda wildcards: listed(OVERLAID, wildcards.scheme),
    output:
        **figure_files("figures/membranes-{scheme}", "membranes", "Channels"),
    log:
        f"{LOGS}/figures/membranes-{{scheme}}.log",
    localrule: True
    params:
        kind="membranes",
        code=report_code("channel"),


use rule make_table as sweep_correlations with:
    input:
        f"{RESULTS}/tables/sweep-{{sweep}}.parquet",
    output:
        **table_files("correlations-{sweep}", "correlations", "Sweeps"),
    log:
        f"{LOGS}/tables/correlations-{{sweep}}.log",
    localrule: True
    params:
        kind="correlations",
        code=report_code("channel"),
