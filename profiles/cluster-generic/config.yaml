# OSMOSTUDY_SCHEDULER=pbs|sge|lsf snakemake --profile profiles/cluster-generic
executor: cluster-generic
cluster-generic-submit-cmd: >-
  RANKS={resources.ranks} sh profiles/cluster-generic/submit
  {threads} {resources.mem_mb} {resources.runtime} {name}
jobs: 50
retries: 2
latency-wait: 60
local-cores: 2
cores: 2
group-components:
  small: 25
  meshes: 25
