# Channels. Each makes and refines its own meshes, so it goes from its file to its record at once.

CHANNEL = Solves("channels/{case}/summary.parquet", beside=["membrane.parquet", "fields.vtu"])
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


# Solve one channel, on finer meshes until its tolerance is met.
use rule solve as solve_channel with:
    input:
        CHANNEL.files_read,
    output:
        CHANNEL.outputs,
    log:
        f"{LOGS}/channels/{{case}}.log",
    priority: CHANNEL.priority
    threads: CHANNEL.threads
    resources:
        **CHANNEL.resources,
    params:
        function="osmostudy.channel.job:solve",
        batch=CHANNEL.batch,


use rule make as channels_table with:
    input:
        in_results("channels/{name}/summary.parquet", name=CHANNELS),
    output:
        **table_files("channels", "channels", "Channels"),
    log:
        f"{LOGS}/tables/channels.log",
    localrule: True
    params:
        function="osmostudy.channel.report.tables:write_channels",


use rule make as case_figures with:
    input:
        f"{RESULTS}/channels/{{case}}/summary.parquet",
    output:
        **figure_files("channels/{case}/fields", "fields", "Channels"),
        profiles=named_outputs("channels/{case}/membrane.png", "channels/{case}/membrane.pdf"),
    log:
        f"{LOGS}/figures/channels/{{case}}.log",
    localrule: True
    params:
        function="osmostudy.channel.report.figures:draw_case",


use rule make as membranes_figure with:
    input:
        lambda wildcards: listed(OVERLAID, wildcards.scheme),
    output:
        **figure_files("figures/membranes-{scheme}", "membranes", "Channels"),
    log:
        f"{LOGS}/figures/membranes-{{scheme}}.log",
    localrule: True
    params:
        function="osmostudy.channel.report.figures:draw_membranes",


use rule make as sweep_correlations with:
    input:
        f"{RESULTS}/tables/sweep-{{sweep}}.parquet",
    output:
        **table_files("correlations-{sweep}", "correlations", "Sweeps"),
    log:
        f"{LOGS}/tables/correlations-{{sweep}}.log",
    localrule: True
    params:
        function="osmostudy.channel.report.tables:write_correlations",
