# The reproduction of the paper: its tables, its 3D benchmark, and a target for each scheme.


include: "paper/convergence.smk"
include: "paper/published.smk"
include: "paper/schemes.smk"
include: "paper/benchmark.smk"
include: "paper/precision.smk"
