# The two rules that all others use. Each of those adds its files, and names its `function`.

from osmostudy.inputs.validation import NAME_PATTERN

SOLVE = "{resources.command} solve {params.function} {params.batch:q} > {log:q} 2>&1"


wildcard_constraints:
    domain="square|cube",
    divisions=r"\d+",
    repeat=r"\d+",
    point="[0-9a-f]+",
    scheme=NAME_PATTERN,
    case=NAME_PATTERN,
    sweep=NAME_PATTERN,
    group="|_nets|_design",


rule make:
    """Make a mesh, a table, a figure or a page, as `function(inputs, out, **options)`."""
    log:
        f"{LOGS}/make.log",
    conda:
        ENVIRONMENT
    resources:
        **LIGHT_RESOURCES,
    params:
        options=lambda wildcards: "{}",
        out=lambda wildcards, output: output[0],
        results=lambda wildcards: RESULTS,
    shell:
        "{resources.command} make {params.function} {input:q} --out {params.out:q}"
        " --options {params.options:q} --results {params.results:q} > {log:q} 2>&1"


rule solve:
    """Solve a batch of jobs into their records, by a subject's `function`."""
    log:
        f"{LOGS}/solve.log",
    conda:
        ENVIRONMENT
    shell:
        SOLVE
