# The paper's convergence tables: a mesh for each level, a solve for each scheme on it, one table.

from osmostudy.inputs.schemes import family

LEVEL = Jobs(PLAN.paper.possible_levels, "domain", "scheme", "level")

TARGETS["convergence"] = [f"{RESULTS}/tables/convergence.parquet"] + in_results(
    "figures/convergence-{family}.png",
    family=list(dict.fromkeys(family(scheme) for _, scheme, _ in PLAN.paper.levels)),
)


rule unit_mesh:
    """Mesh the unit square or cube."""
    output:
        mesh=f"{RESULTS}/meshes/{{domain}}-{{divisions}}.msh",
    log:
        f"{LOGS}/meshes/{{domain}}-{{divisions}}.log",
    priority: 1_000_000  # as the largest solves wait for it
    group:
        "meshes"
    conda:
        ENVIRONMENT
    resources:
        **LIGHT_RESOURCES,
    params:
        code=code_hash("paper.problems.unit_box", "meshing.msh"),
    shell:
        "{resources.step} mesh {wildcards.domain} {wildcards.divisions} --out {output.mesh:q} > {log:q} 2>&1"


rule solve_level:
    """Solve with one scheme on one mesh, and record the errors and times."""
    input:
        mesh=LEVEL.mesh,
    output:
        record=f"{RESULTS}/convergence/{{domain}}/{{scheme}}/level-{{level}}.parquet",
    log:
        f"{LOGS}/convergence/{{domain}}/{{scheme}}/level-{{level}}.log",
    priority: LEVEL.priority
    group:
        lambda wildcards: EXECUTOR.group(LEVEL.needs(wildcards))
    conda:
        ENVIRONMENT
    threads: LEVEL.threads
    resources:
        **LEVEL.resources,
    params:
        job=LEVEL.json,
        files=LEVEL.contents,
        earlier=earlier("convergence", "schemes/{scheme}"),
        code=solver_code("paper"),
    shell:
        "{resources.step} verify {params.job:q} {input.mesh:q} {params.earlier:q} --out {output.record:q} > {log:q} 2>&1"


use rule make_table as convergence_table with:
    input:
        [f"{RESULTS}/convergence/{d}/{s}/level-{n}.parquet" for d, s, n in PLAN.paper.levels],
    output:
        **table_files("convergence", "convergence", "Convergence"),
    log:
        f"{LOGS}/tables/convergence.log",
    localrule: True
    params:
        kind="convergence",
        code=report_code("paper"),


use rule make_figure as family_figure with:
    input:
        f"{RESULTS}/tables/convergence.parquet",
        f"{RESULTS}/tables/convergence_as_published.parquet",
    output:
        **figure_files("figures/convergence-{family}", "convergence", "Convergence"),
    log:
        f"{LOGS}/figures/convergence-{{family}}.log",
    localrule: True
    params:
        kind="family",
        code=report_code("paper"),
