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

# If a node is lost, Snakemake submits its jobs again. SLURM must not restart them too.
slurm-no-requeue: true
# The plugin's 40 s would be most of the wait for each stage of short jobs.
slurm-init-seconds-before-status-checks: 15

# The many jobs of a few seconds share allocations, 25 to each, on two cores.
cores: 2
group-components:
  small: 25
  meshes: 25

# Timed jobs add --exclusive to slurm_extra, as timings need a node to themselves. Jobs with several
# ranks ask for `resources.large_nodes` of the study's config, by default one. If your site wants
# --mem-per-cpu, put `resources: {memory_per_cpu: true}` there.

# Most sites need the first two. Keep both kinds of quotes: Snakemake reads each value as Python,
# in which all is a function, and 2024-123 is 1901.
# default-resources:
#   slurm_account: "'my-account'"
#   slurm_partition: "'all'"
#   slurm_extra: "'--exclude=node7'"
