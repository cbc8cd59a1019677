# The paper's convergence tables: a mesh for each level, a solve for each scheme on it, one table.

from osmostudy.inputs.schemes import family
from osmostudy.paper.plan import level_record

# Starting a process takes longer than a small solve. So a scheme's small levels share one job.
RECORDS_OF_RULE = defaultdict(list)
for (domain, scheme, level), job in PLAN.paper.possible_levels.items():
    name = f"{domain}_{scheme}" if EXECUTOR.is_small(job) else f"{domain}_{scheme}_level_{level}"
    RECORDS_OF_RULE[name].append(level_record(domain, scheme, level))

FAMILIES = list(dict.fromkeys(family(scheme) for _, scheme, _ in PLAN.paper.levels))
TARGETS["convergence"] = [f"{RESULTS}/tables/convergence.parquet"] + in_results(
    "figures/convergence-{family}.png", family=FAMILIES
)


use rule make as unit_mesh with:
    output:
        named_outputs("meshes/{domain}-{divisions}.msh"),
    log:
        f"{LOGS}/meshes/{{domain}}-{{divisions}}.log",
    priority: 1_000_000  # as the largest solves wait for it
    group:
        "meshes"
    params:
        function="osmostudy.paper.mesh_file:write_unit_mesh",
        options=lambda wildcards: json.dumps(dict(wildcards.items())),


# Each such job has its own rule, such as solve_square_cr, as the number of its records differs.
# They repeat the rule `solve`, because `use rule` cannot make a name in a loop.
for name, records in RECORDS_OF_RULE.items():
    solves = Solves(*records)

    rule:
        name:
            f"solve_{name}"
        input:
            solves.files_read,
        output:
            solves.outputs,
        log:
            f"{LOGS}/convergence/{name}.log",
        priority: solves.priority
        group:
            solves.group
        conda:
            ENVIRONMENT
        threads: solves.threads
        resources:
            **solves.resources,
        params:
            function="osmostudy.problem.job:solve",
            batch=solves.batch,
        shell:
            SOLVE


use rule make as convergence_table with:
    input:
        [f"{RESULTS}/{level_record(* key)}" for key in PLAN.paper.levels],
    output:
        **table_files("convergence", "convergence", "Convergence"),
    log:
        f"{LOGS}/tables/convergence.log",
    localrule: True
    params:
        function="osmostudy.paper.report.tables:write_convergence",


use rule make as family_figures with:
    input:
        f"{RESULTS}/tables/convergence.parquet",
        f"{RESULTS}/tables/convergence_as_published.parquet",
    output:
        [
            file
            for name in FAMILIES
            for file in figure_files(
                f"figures/convergence-{name}", "convergence", "Convergence"
            ).values()
        ],
    log:
        f"{LOGS}/figures/convergence.log",
    localrule: True
    params:
        function="osmostudy.paper.report.figures:draw_families",
