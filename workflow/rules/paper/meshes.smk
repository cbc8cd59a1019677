rule unit_mesh:
    output:
        mesh=f"{RESULTS}/meshes/{{domain}}-{{divisions}}.msh",
    log:
        f"{LOGS}/meshes/{{domain}}-{{divisions}}.log",
    group:
        "meshes"
    conda:
        ENVIRONMENT
    resources:
        **LIGHT,
    params:
        code=code_hash("paper.unit_box", "meshing.msh"),
    shell:
        "{resources.step} mesh {wildcards.domain} {wildcards.divisions} --out {output.mesh:q} > {log:q} 2>&1"
