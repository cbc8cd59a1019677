# Snakemake applies this to every run in this folder.
rerun-incomplete: true
show-failed-logs: true
keep-going: true
scheduler: greedy
