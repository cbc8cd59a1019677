# The rules that every table and every figure follows. A subject gives the files and the `kind`.

from osmostudy.inputs.validation import NAME_PATTERN


wildcard_constraints:
    domain="square|cube",
    divisions=r"\d+",
    level=r"\d+",
    repeat=r"\d+",
    point="[0-9a-f]+",
    scheme=NAME_PATTERN,
    family=NAME_PATTERN,
    case=NAME_PATTERN,
    sweep=NAME_PATTERN,
    group="|_nets|_design",


rule make_table:
    """Gather records into one table, as Parquet, CSV, Markdown and LaTeX."""
    log:
        f"{LOGS}/table.log",
    conda:
        ENVIRONMENT
    resources:
        **LIGHT_RESOURCES,
    shell:
        "{resources.step} table {params.kind:q} {input:q} --out {output.parquet:q} > {log:q} 2>&1"


rule make_figure:
    """Draw tables or records, as PNG and PDF."""
    log:
        f"{LOGS}/figure.log",
    conda:
        ENVIRONMENT
    resources:
        **LIGHT_RESOURCES,
    shell:
        "{resources.step} figure {params.kind} {input:q} --out {output.png:q} > {log:q} 2>&1"
