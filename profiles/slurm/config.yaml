# snakemake --profile profiles/slurm
# Memory, run time and MPI ranks come from each job's size, and grow with each attempt.
executor: slurm
jobs: 50
retries: 2
latency-wait: 60
local-cores: 2

# sacct, the plugin's choice, sees no job finish where accounting is off. The plugin still turns to
# it where squeue forgets finished jobs too soon.
slurm-status-command: squeue

# The many jobs of a few seconds share allocations, 25 to each, on two cores.
cores: 2
group-components:
  small: 25
  meshes: 25

# Timings need a node to themselves.
set-resources:
  timed_solve:
    slurm_extra: "'--exclusive'"
  timed_level:
    slurm_extra: "'--exclusive'"

# Most sites need these:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: compute
