"""From a study config to the jobs of the workflow. Snakemake imports this, and no solver."""
