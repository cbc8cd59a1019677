# OSMOSTUDY_SCHEDULER=pbs|sge|lsf snakemake --profile profiles/cluster-generic
__use_yte__: true
__definitions__:
  - import os
executor: cluster-generic
cluster-generic-submit-cmd: >-
  RANKS={resources.ranks} sh profiles/cluster-generic/submit
  {threads} {resources.mem_mb} {resources.runtime} {name}
cluster-generic-status-cmd: sh profiles/cluster-generic/status
# Snakemake starts this without a shell, so it must be a program's bare name.
cluster-generic-cancel-cmd: ?"bkill" if os.environ.get("OSMOSTUDY_SCHEDULER") == "lsf" else "qdel"
jobscript: jobscript.sh
# Snakemake cannot cancel jobs during a round of checks, so a round must be brief.
# A check only reads files: `status` limits the queries to the scheduler itself.
max-status-checks-per-second: 1000
jobs: 50
retries: 2
latency-wait: 60
local-cores: 2
cores: 2
group-components:
  small: 25
  meshes: 25
